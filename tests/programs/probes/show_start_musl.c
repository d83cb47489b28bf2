// compiler: musl-gcc
#include "show_start.c"

// compiler: musl-gcc
#include "sort.c"

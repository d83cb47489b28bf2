// The same must hold when the engine follows the exec.
// bodkin: --follow-exec
#include "of_a_script.c"

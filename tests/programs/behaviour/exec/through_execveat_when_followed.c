// The same must hold when the engine follows the exec.
// bodkin: --follow-exec
#include "through_execveat.c"

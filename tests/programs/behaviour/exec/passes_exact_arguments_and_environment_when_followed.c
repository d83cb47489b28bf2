// The same must hold when the engine follows the exec.
// bodkin: --follow-exec
#include "passes_exact_arguments_and_environment.c"

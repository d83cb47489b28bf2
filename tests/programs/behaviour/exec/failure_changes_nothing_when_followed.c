// The same must hold when the engine follows the exec.
// bodkin: --follow-exec
#include "failure_changes_nothing.c"

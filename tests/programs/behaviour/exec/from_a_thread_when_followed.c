// The same must hold when the engine follows the exec.
// bodkin: --follow-exec
// racy
#include "from_a_thread.c"

// The same must hold when the engine follows the exec.
// bodkin: --follow-exec
#include "keeps_signal_state.c"

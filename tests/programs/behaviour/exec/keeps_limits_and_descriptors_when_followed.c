// The same must hold when the engine follows the exec.
// bodkin: --follow-exec
#include "keeps_limits_and_descriptors.c"

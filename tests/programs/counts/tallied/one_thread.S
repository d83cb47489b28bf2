// Simple enough to single-step, so that the tally and the oracle check each other.
// build: -nostdlib -static
#include "../tally.h"

_start:
    counted_loop 500
    counted lea rdi, [rsp - 64]
    counted mov ecx, 64
    counted rep stosb
    counted_syscall __NR_getpid
    counted xor r15d, r15d
    report_and_exit

// The child reports first, then the parent. With SHARED_MEMORY the child comes from vfork, and counts as the parent.
// build: -nostdlib -static
#include "../tally.h"

#define ANY_CHILD -1

child:
    // The test after the system call, which the child runs too.
    .set tally, 2
    counted_loop 7000
#ifdef SHARED_MEMORY
    counted xor edi, edi
    counted_syscall __NR_exit_group
#define START_CHILD __NR_vfork
#else
    report_and_exit
    close_tally child_length
#define START_CHILD __NR_fork
#endif

_start:
    counted xor r15d, r15d
    counted_loop 1000
    counted_syscall START_CHILD
    counted test eax, eax
    counted jz child
    counted mov edi, ANY_CHILD
    counted xor esi, esi
    counted xor edx, edx
    counted xor r10d, r10d
    counted_syscall __NR_wait4
    counted_loop 300
    report_and_exit

// Four threads and the main thread run loops at the same time. With MAIN_EXITS_FIRST, nobody waits for anybody.
// build: -nostdlib -static
#include "../tally.h"

#define THREADS 4
#define FUTEX_WAIT 0
#define CLONE_VM 0x100
#define CLONE_SIGHAND 0x800
#define CLONE_THREAD 0x10000
#define CLONE_CHILD_CLEARTID 0x200000

    .set runs, THREADS
worker:
    counted_loop 300000
    counted xor edi, edi
    counted_syscall __NR_exit
    // The test after clone, which the new thread runs too.
    .set tally, tally + 2 * THREADS
    .set runs, 1

_start:
.irp thread, 0, 1, 2, 3
    counted mov edi, CLONE_VM | CLONE_SIGHAND | CLONE_THREAD | CLONE_CHILD_CLEARTID
    counted lea rsi, [rip + stacks + 4096 * (\thread + 1)]
    counted lea r10, [rip + running + 4 * \thread]
    counted_syscall __NR_clone
    counted test eax, eax
    counted jz worker
.endr
    counted_loop 100000
    counted xor r15d, r15d

#ifdef MAIN_EXITS_FIRST
    report_and_exit __NR_exit
#else
    // One wait each is enough: it returns at once if the thread has ended, and nothing else wakes it.
.irp thread, 0, 1, 2, 3
    counted lea rdi, [rip + running + 4 * \thread]
    counted mov esi, FUTEX_WAIT
    counted mov edx, 1
    counted xor r10d, r10d
    counted_syscall __NR_futex
.endr
    report_and_exit
#endif

    .data
    .balign 4
running:
    .fill THREADS, 4, 1
    .bss
    .balign 16
stacks:
    .skip THREADS * 4096

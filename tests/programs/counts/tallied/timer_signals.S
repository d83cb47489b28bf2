// A timer interrupts a loop until 200 handlers have run. The count follows from the numbers of rounds and handlers.
// With INTERRUPT_REP, most signals arrive inside a repeated store.
// build: -nostdlib -static
#include "../tally.h"

#define SIGALRM 14
#define SIG_BLOCK 0
#define SIGSET_SIZE 8
#define SA_RESTORER 0x04000000
#define ITIMER_REAL 0
#define PERIOD_MICROSECONDS 500
#define BUFFER_SIZE (1 << 16)

handler:
    counted inc qword ptr [rip + handlers]
    counted ret
restorer:
    counted_syscall __NR_rt_sigreturn
    close_tally handler_length

leaf:
    counted ret
round:
    counted inc rbx
#ifdef INTERRUPT_REP
    counted lea rdi, [rip + buffer]
    counted mov ecx, BUFFER_SIZE
    counted rep stosb
#endif
    .rept 6
    counted add rdx, rbx
    .endr
    counted call rbp
    counted cmp qword ptr [rip + handlers], 200
    counted jb round
    close_tally round_length
    counted ret

_start:
    counted mov edi, SIGALRM
    counted lea rsi, [rip + action]
    counted xor edx, edx
    counted mov r10d, SIGSET_SIZE
    counted_syscall __NR_rt_sigaction
    counted mov edi, ITIMER_REAL
    counted lea rsi, [rip + timer]
    counted_syscall __NR_setitimer

    counted xor ebx, ebx
    counted lea rbp, [rip + leaf]
    counted call round

    counted mov edi, SIG_BLOCK
    counted lea rsi, [rip + alarm_set]
    counted xor edx, edx
    counted_syscall __NR_rt_sigprocmask
    counted imul r15, [rip + handlers], handler_length
    counted imul rbx, rbx, round_length
    counted add r15, rbx
    report_and_exit

    .data
handlers:
    .quad 0
action:
    .quad handler, SA_RESTORER, restorer, 0
timer:
    .quad 0, PERIOD_MICROSECONDS, 0, PERIOD_MICROSECONDS
alarm_set:
    .quad 1 << (SIGALRM - 1)
    .lcomm buffer, BUFFER_SIZE

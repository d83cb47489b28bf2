// Lets a program work out its own instruction count. Every instruction that runs is written through `counted`, so
// the assembler adds up the total, and the program writes it to stdout as a 64-bit number.
#include "freestanding.h"

#define STDOUT 1

    .set tally, 0
    .set runs, 1

// Assembles an instruction that will run `runs` times.
.macro counted instruction:vararg
    \instruction
    .set tally, tally + runs
.endm

.macro counted_syscall number
    counted mov eax, \number
    counted syscall
.endm

.macro counted_loop iterations
    counted mov r14d, \iterations
    .set runs, runs * \iterations
.Lagain\@:
    counted dec r14d
    counted jnz .Lagain\@
    .set runs, runs / \iterations
.endm

// Names the tally so far, and starts another.
.macro close_tally name
    .set \name, tally
    .set tally, 0
.endm

// Writes r15 plus the tally, which includes this macro. r15 holds what is known only at run time.
.macro report_and_exit exit_call=__NR_exit_group
    counted add r15, [rip + .Ltotal\@]
    counted push r15
    counted mov edi, STDOUT
    counted mov rsi, rsp
    counted mov edx, 8
    counted_syscall __NR_write
    counted xor edi, edi
    counted_syscall \exit_call
.Ltotal\@:
    .quad tally
.endm

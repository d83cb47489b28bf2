// Functions that each raise one kind of fault.
#pragma once

#include "check.h"

void null_write(void), divide_by_zero(void), invalid(void), breakpoint(void);
ASSEMBLY(R"(
null_write:
    movl $1, 0
    ret
divide_by_zero:
    xor %ecx, %ecx
    div %ecx
    ret
invalid:
    ud2
breakpoint:
    int3
    ret
)");

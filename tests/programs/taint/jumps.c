// Calls through pointers that have been through its standard input, a pipe of its own, and one that has not.
#include <stdio.h>
#include <unistd.h>

typedef void (*action)(void);

static void greet(void)
{
    puts("hello");
}

__attribute__((noipa)) static void through_register(action target)
{
    target();
}

__attribute__((noipa)) static void through_memory(const action *target)
{
    (*target)();
}

__attribute__((noipa)) static void through_return(action target)
{
    __asm__ volatile("push %0; ret" :: "r"(target));
}

int main(void)
{
    int ends[2];
    action sent[] = {greet, greet, greet}, received[3];
    if (pipe(ends) || dup2(ends[0], 0) || write(ends[1], sent, sizeof sent) != read(0, received, sizeof received)) {
        return 1;
    }
    through_register(sent[0]);
    through_register(received[0]);
    through_memory(&received[1]);
    through_return(received[2]);
    return 0;
}

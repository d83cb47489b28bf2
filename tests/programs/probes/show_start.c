// Prints what a program is started with: its names, arguments, environment, signal state and descriptors.
// library: announce.c
#include <ctype.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/auxv.h>

static void show(const char *label, const char *text)
{
    printf("%s ", label);
    for (const unsigned char *byte = (const unsigned char *)text; *byte != '\0'; byte++) {
        printf(isprint(*byte) ? "%c" : "<%02x>", *byte);
    }
    printf("\n");
}

int main(int argc, char **argv, char **environment)
{
    show("execfn", (const char *)getauxval(AT_EXECFN));
    for (int i = 0; i < argc; i++) {
        show("argument", argv[i]);
    }
    for (char **entry = environment; *entry != NULL; entry++) {
        show("variable", *entry);
    }

    sigset_t blocked;
    sigprocmask(SIG_BLOCK, NULL, &blocked);
    for (int signal = 1; signal < NSIG; signal++) {
        struct sigaction action;
        if (sigaction(signal, NULL, &action) == 0 && action.sa_handler != SIG_DFL) {
            printf("%s %d\n", action.sa_handler == SIG_IGN ? "ignored" : "handled", signal);
        }
        if (sigismember(&blocked, signal) == 1) {
            printf("blocked %d\n", signal);
        }
    }

    for (int descriptor = 0; descriptor < 64; descriptor++) {
        if (fcntl(descriptor, F_GETFD) >= 0) {
            printf("descriptor %d %#x\n", descriptor, fcntl(descriptor, F_GETFL));
        }
    }
    return 0;
}

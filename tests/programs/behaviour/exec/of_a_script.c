// exec of a #! script passes the interpreter its one argument and the script's path, also when scripts nest.
#include "children.h"
#include "files.h"
#include <sys/auxv.h>

static void exec_outer(void) {
    execl("./outer", "dropped", "last", NULL);
}

static int as_interpreter(int count, char **arguments) {
    const char *expected[] = {"./interpreter", "one  argument", "./inner", "./outer", "last"};
    CHECK_EQUAL(count, COUNT_OF(expected));
    for (int i = 0; i < count; i++)
        CHECK(strcmp(arguments[i], expected[i]) == 0);
    CHECK(strcmp((char *)getauxval(AT_EXECFN), "./outer") == 0);
    CHECK(file_holds("/proc/self/comm", "outer\n"));
    CHECK(strcmp(realpath("/proc/self/exe", NULL), realpath("interpreter", NULL)) == 0);
    return 7;
}

int main(int count, char **arguments) {
    if (count > 1)
        return as_interpreter(count, arguments);
    CHECK(symlink(realpath("/proc/self/exe", NULL), "interpreter") == 0);
    write_file("inner", "#! ./interpreter  one  argument \n", 0700);
    write_file("outer", "#!./inner\n", 0700);
    CHECK_EXITED(status_of(exec_outer), 7);
    return pass();
}

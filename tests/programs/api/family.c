// Takes steps 0 to 4, forks a child that takes 100 to 102, takes 5 and 6, and executes its arguments if it has any.
// Prints the child's id.
// build: -no-pie
#include "children.h"
#include "labelled.h"

static void child_steps(void) {
    take_steps(100, 3);
}

int main(int count, char **arguments) {
    take_steps(0, 5);
    pid_t child = start_child(child_steps);
    CHECK_EXITED(wait_for(child), 0);
    printf("%d\n", child);
    take_steps(5, 2);
    if (count > 1) {
        execv(arguments[1], arguments + 1);
    }
}

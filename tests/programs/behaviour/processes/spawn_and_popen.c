// posix_spawn applies its file actions and reports a missing program; popen and system work.
#include "children.h"
#include "files.h"
#include <spawn.h>

int main(void) {
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "output", O_WRONLY | O_CREAT, 0600);
    posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);
    char *arguments[] = {"sh", "-c", "echo $WORD", NULL}, *environment[] = {"WORD=hello", NULL};
    pid_t child;
    CHECK_EQUAL(posix_spawnp(&child, "sh", &actions, NULL, arguments, environment), 0);
    CHECK_EXITED(wait_for(child), 0);
    CHECK(file_holds("output", "hello\n"));
    CHECK_EQUAL(posix_spawn(&child, "missing", NULL, NULL, arguments, environment), ENOENT);

    FILE *output = popen("echo piped", "r");
    char line[16];
    CHECK(output != NULL && fgets(line, sizeof line, output) != NULL && strcmp(line, "piped\n") == 0);
    CHECK_EXITED(pclose(output), 0);
    CHECK_EXITED(system("exit 3"), 3);
    CHECK_FAILS(waitpid(-1, NULL, __WALL | WNOHANG), ECHILD);
    return pass();
}

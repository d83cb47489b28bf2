// Becomes another program, which any process of the user's may then attach to.
#include "target.h"

int main(int count, char **arguments)
{
    become_ready();
    REQUIRE(count > 1);
    execvp(arguments[1], arguments + 1);
    return 127;
}

// Exits with a bit set for each standard stream that is closed.
#include <fcntl.h>
#include <unistd.h>

int main(void)
{
    int closed = 0;
    for (int descriptor = STDIN_FILENO; descriptor <= STDERR_FILENO; descriptor++) {
        closed |= (fcntl(descriptor, F_GETFD) < 0) << descriptor;
    }
    return closed;
}

// build: -O0 -g
__thread int calls = 100;

int triple(int n)
{
    calls++;
    return 3 * n;
}

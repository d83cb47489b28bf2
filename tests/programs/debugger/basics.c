// Something of everything that a debugger looks at, in one thread.
// build: -O0 -g -fPIE -pie -ldl -Wl,-rpath,$ORIGIN
// library: plugin.c
#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>

struct point
{
    int x, y;
};

int counter;
long table[64];
char text[10000];
const char greeting[] = "hello";
struct point origin = {3, 4};
__thread int own = 17;

int square(int n)
{
    int result = n * n;
    return result;
}

double scale(double value, float factor)
{
    return value * factor;
}

long double third(long double value)
{
    return value / 3;
}

int sum_of_squares(int limit)
{
    int total = 0;
    for (int i = 1; i <= limit; i++)
    {
        total += square(i);
        counter++;
    }
    return total;
}

void fill(void)
{
    for (int i = 0; i < 64; i += 9)
    {
        table[i] = i + 1;
    }
    text[9000] = 'x';
}

int main(void)
{
    int total = sum_of_squares(5);
    double scaled = scale(1.5, 4);
    long double part = third(7.5L);
    fill();
    int (*triple)(int) = (int (*)(int))dlsym(dlopen("libplugin.so", RTLD_NOW), "triple");
    errno = 42;
    printf("%d %g %Lg %s %d %d\n", total, scaled, part, greeting, triple(own), origin.y);
    return 7;
}

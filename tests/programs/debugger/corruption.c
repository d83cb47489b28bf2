// The program of docs/debugging.md: a name that is too long runs on into the balance.
// build: -O0 -g
#include <stdio.h>
#include <string.h>

char name[16] __attribute__((section(".data"))) = "";
long balance __attribute__((section(".data"))) = 0;

void deposit(long amount)
{
    balance += amount;
}

void rename_to(const char *new_name)
{
    strcpy(name, new_name);
}

void report(void)
{
    printf("%ld\n", balance);
}

int main(void)
{
    for (int day = 0; day < 50000; day++)
    {
        deposit(1);
        rename_to(day == 33333 ? "Savings for Paris" : "Savings");
    }
    report();
    return 0;
}

// Compiled twice, this gives two static functions named check. gcc moves the unlikely branch of each to a check.cold.
// The first is called 100 times and takes that branch 10 times, and the second 30 and 3 times.
extern volatile int seen;
__attribute__((cold)) void complain(int value);

__attribute__((noipa)) static int check(int value)
{
    if (value % 10 == 9) {
        complain(value);
        seen ^= 1;
    }
    seen++;
    return value;
}

#ifdef SECOND
volatile int seen;

__attribute__((noipa)) void complain(int value) { seen += value; }

void second(void)
{
    for (int i = 0; i < 30; i++)
        check(i);
}
#else
void second(void);

int main(void)
{
    for (int i = 0; i < 100; i++)
        check(i);
    second();
    return 0;
}
#endif

enum { LIMIT = 10000 };

int count_primes(void);
void report(int count);

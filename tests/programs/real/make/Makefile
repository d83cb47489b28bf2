CFLAGS = -O2

check: primes
	./primes
	sha256sum $^
	echo done

primes: primes.o sieve.o report.o

// Laid out exactly as one.c is, so that one can take the other's place in memory.
int answer(void) {
    return 2;
}

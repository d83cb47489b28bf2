void two(void) {}

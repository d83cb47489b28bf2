void one(void) {}

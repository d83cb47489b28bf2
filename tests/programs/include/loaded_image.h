// What must hold at the start of main, however the program was linked.
#pragma once

#include "check.h"
#include <elf.h>
#include <pthread.h>
#include <sys/auxv.h>
#include <time.h>

extern const Elf64_Ehdr __ehdr_start;
extern char _start[];

static volatile int initialised = 42, zeroed[3000], constructed;
static volatile int *volatile relocated = &initialised;
static __thread volatile int thread_initialised = 7, thread_zeroed;

__attribute__((constructor)) static void construct(void) {
    constructed = true;
}

static void *check_thread_storage(void *) {
    CHECK(thread_initialised++ == 7 && thread_zeroed++ == 0);
    return NULL;
}

static inline void check_loaded_image(int type, bool has_interpreter) {
    CHECK_EQUAL(__ehdr_start.e_type, type);
    CHECK_EQUAL(getauxval(AT_ENTRY), _start);
    CHECK_EQUAL(getauxval(AT_PHDR), (uintptr_t)&__ehdr_start + __ehdr_start.e_phoff);
    CHECK_EQUAL(getauxval(AT_PHNUM), __ehdr_start.e_phnum);
    CHECK_EQUAL(getauxval(AT_BASE) != 0, has_interpreter);
    if (has_interpreter)
        CHECK(memcmp((void *)getauxval(AT_BASE), ELFMAG, SELFMAG) == 0);

    CHECK(constructed && *relocated == 42);
    for (int i = 0; i < COUNT_OF(zeroed); i++)
        CHECK_EQUAL(zeroed[i], 0);

    check_thread_storage(NULL);
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, check_thread_storage, NULL) == 0 && pthread_join(thread, NULL) == 0);

    struct timespec now;
    CHECK(clock_gettime(CLOCK_MONOTONIC, &now) == 0);
    char *text = strdup("heap");
    CHECK(text != NULL && puts(text) >= 0);
}

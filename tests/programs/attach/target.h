// What the programs that are attached to share. A test steers one with files in its working folder.
#pragma once
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>

#define REQUIRE(condition) ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #condition), _exit(1)))

// It takes no descriptor, which the test might count.
static inline void announce(const char *name) { mknod(name, S_IFREG | 0666, 0); }

static inline int is_announced(const char *name) { return access(name, F_OK) == 0; }

static inline void wait_for(const char *name)
{
    while (!is_announced(name))
        usleep(2000);
}

// Under Yama only an ancestor could attach otherwise.
static inline void become_ready(void)
{
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
    announce("ready");
}

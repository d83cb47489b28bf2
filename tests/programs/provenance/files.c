// The ways to move bytes between files.
#include "moves.h"

#include <linux/openat2.h>
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <sys/sendfile.h>
#include <sys/stat.h>

static const unsigned char filler[] = { FILLER, FILLER, FILLER };

static void copy_some(int file, int offset)
{
    MUST(lseek(file, offset, SEEK_SET));
    MUST(write(out, buffer, MUST(read(file, buffer, 5))));
}

WAY(opens)
{
    struct open_how how = { .flags = O_RDONLY };
    copy_some(MUST(syscall(SYS_open, "in", O_RDONLY)), 3);
    copy_some(MUST(openat(MUST(open(".", O_PATH)), "in", O_RDONLY)), PAGE);
    copy_some(MUST(syscall(SYS_openat2, AT_FDCWD, "in", &how, sizeof how)), 2 * PAGE + 9);
    MUST(symlink("in", "alias"));
    copy_some(MUST(open("alias", O_RDONLY)), 40);
    put(MUST(syscall(SYS_creat, "made", 0644)), 60, 9);
    drain(MUST(open("made", O_RDONLY)));
}

WAY(duplicates)
{
    int copies[] = { dup(in), dup2(in, 0), dup3(in, 50, O_CLOEXEC), fcntl(in, F_DUPFD, 2000 % getdtablesize()) };
    close(in);
    for (int i = 0; i < 4; i++) {
        copy_some(MUST(copies[i]), 10 * i);
    }

    // The numbers of watched descriptors, now of a file that is not watched.
    int system = MUST(open("/proc/self/cmdline", O_RDONLY));
    MUST(dup2(system, copies[0]));
    MUST(pread(copies[0], buffer, 1, strlen(program_invocation_name)));
    MUST(write(out, buffer, 1));
    MUST(syscall(SYS_close_range, out + 1, ~0U, 0));
    put(out, 70, 3);
}

WAY(vectors_and_offsets)
{
    struct iovec parts[] = { { buffer + 40, 6 }, { buffer, 0 }, { buffer + 10, 9 } };
    struct iovec swapped[] = { parts[2], { (void *)filler, 2 }, parts[0] };
    MUST(readv(in, parts, 3));
    MUST(writev(out, swapped, 3));
    MUST(preadv(in, parts, 3, PAGE + 5));
    MUST(pwritev(out, swapped, 3, 100));
    MUST(preadv2(in, parts, 3, -1, 0));
    MUST(pwritev2(out, swapped, 3, -1, 0));
    MUST(preadv2(in, parts, 3, 2 * PAGE, 0));
    MUST(pwritev2(out, swapped, 3, 0, RWF_APPEND));
    MUST(pwrite(out, data + 50, 10, 60));
}

WAY(appends)
{
    put(out, 0, 10);
    int end = MUST(open("out", O_WRONLY | O_APPEND));
    put(end, 20, 5);
    MUST(pwrite(end, data + 30, 5, 0));
    MUST(fcntl(out, F_SETFL, O_APPEND));
    put(out, 40, 5);
}

WAY(overwrites)
{
    put(out, 0, SPAN);
    MUST(pwrite(out, filler, 3, 10));
    MUST(pwrite(out, data + 70, 10, 12));
}

WAY(truncations)
{
    put(out, 0, SPAN);
    close(create("out"));
    MUST(pwrite(out, data + 5, 60, 4));
    MUST(ftruncate(out, 50));
    MUST(truncate("out", 30));
    MUST(ftruncate(out, 40));
    MUST(fallocate(out, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 10, 5));
}

WAY(one_offset_read_twice)
{
    int scratch = create("scratch");
    for (int i = 0; i < 3; i++) {
        MUST(pwrite(scratch, data + 20 * i, 8, 0));
        MUST(pread(scratch, buffer + 8 * i, 8, 0));
    }

    MUST(ftruncate(scratch, 0));
    MUST(write(out, buffer, 24));
}

WAY(kernel_copies)
{
    off_t from = PAGE + 3, to = 90;
    MUST(sendfile(out, in, NULL, 10));
    MUST(sendfile(out, in, &from, 10));
    MUST(copy_file_range(in, NULL, out, NULL, 10, 0));
    MUST(copy_file_range(in, &from, out, &to, 10, 0));
}

WAY(renames)
{
    MUST(mkdir("folder", 0755));
    put(create("folder/first"), 0, 10);
    put(create("second"), 30, 10);
    put(out, 60, 20);
    MUST(rename("folder", "moved/"));
    MUST(renameat2(AT_FDCWD, "moved/first", AT_FDCWD, "second", RENAME_EXCHANGE));
    MUST(renameat(MUST(open("moved", O_RDONLY)), "first", AT_FDCWD, "moved/../out"));
}

WAY(links)
{
    int first = create("first");
    put(first, 0, 10);
    MUST(unlink("out"));
    MUST(link("first", "out"));
    put(MUST(open("first", O_WRONLY | O_APPEND)), 40, 10);
    MUST(unlink("first"));
    put(create("first"), 70, 5);
}

WAY(files_without_names)
{
    int memory = MUST(syscall(SYS_memfd_create, "scratch", 0));
    put(memory, 10, 30);
    char link[32];
    snprintf(link, sizeof link, "/proc/self/fd/%ld", MUST(out = open(".", O_TMPFILE | O_RDWR, 0644)));
    MUST(lseek(memory, 5, SEEK_SET));
    drain(memory);
    MUST(unlink("out"));
    MUST(linkat(AT_FDCWD, link, AT_FDCWD, "out", AT_SYMLINK_FOLLOW));
}

WAY(reused_inodes)
{
    for (int i = 0; i < 20; i++) {
        int scratch = create("scratch");
        MUST(pwrite(scratch, data + 3 * i, 2, i % 4));
        drain(scratch);
        close(scratch);
        MUST(unlink("scratch"));
    }
}

static void *append_often(void *which)
{
    for (int i = 0; i < 200; i++) {
        put(out, 20 * (long)which + i % 9, 1 + i % 7);
    }

    return NULL;
}

WAY(concurrent_writers)
{
    IN_CHILD(append_often((void *)0));
    IN_CHILD(append_often((void *)1));
    pthread_t thread;
    pthread_create(&thread, NULL, append_often, (void *)2);
    append_often((void *)3);
    pthread_join(thread, NULL);
}

WAY(spawned_child)
{
    put(out, 60, 5);
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, out, 1);
    posix_spawn_file_actions_addclose(&actions, out);
    posix_spawn_file_actions_addopen(&actions, 0, "in", O_RDONLY, 0);
    MUST(-posix_spawnp(NULL, "head", &actions, NULL, (char *[]){ "head", "-c9", NULL }, environ));
    await_children();
    put(out, 70, 5);
}

WAY(failed_exec)
{
    put(out, 0, 5);
    execl("in", "in", NULL);
    copy_some(in, 30);
    put(out, 10, 5);
}

WAY(killed)
{
    put(out, 0, 30);
    raise(SIGKILL);
}

WAY(crashed)
{
    put(out, 0, 30);
    __builtin_trap();
}

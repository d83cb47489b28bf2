// Small files, pipes and folders.
#pragma once

#include "check.h"
#include <dirent.h>

struct channel {
    int reader, writer;
};

static inline struct channel open_pipe(void) {
    int ends[2];
    CHECK(pipe(ends) == 0);
    return (struct channel){ends[0], ends[1]};
}

static inline void send_byte(struct channel channel) {
    CHECK_EQUAL(write(channel.writer, "x", 1), 1);
}

static inline void receive_byte(struct channel channel) {
    char byte;
    CHECK_EQUAL(read(channel.reader, &byte, 1), 1);
}

// Returns the length, and ends the content with a zero byte.
static inline size_t read_file(const char *path, char *buffer, size_t size) {
    int file = open(path, O_RDONLY);
    CHECK(file >= 0);
    size_t length = 0;
    for (ssize_t count; (count = read(file, buffer + length, size - 1 - length)) != 0; length += count)
        CHECK(count > 0);
    buffer[length] = '\0';
    close(file);
    return length;
}

static inline bool file_holds(const char *path, const char *text) {
    char buffer[PAGE];
    read_file(path, buffer, sizeof buffer);
    return strcmp(buffer, text) == 0;
}

static inline void write_file(const char *path, const char *text, mode_t mode) {
    int file = open(path, O_WRONLY | O_CREAT | O_TRUNC, mode);
    CHECK(file >= 0);
    CHECK_EQUAL(write(file, text, strlen(text)), strlen(text));
    close(file);
}

// Lists a folder whose entries are numbers, such as /proc/self/fd, and returns how many there are.
static inline int list_numbers(const char *path, int *numbers, int capacity) {
    DIR *folder = opendir(path);
    CHECK(folder != NULL);
    int count = 0;
    for (struct dirent *entry; (entry = readdir(folder)) != NULL;) {
        if (entry->d_name[0] != '.') {
            CHECK(count < capacity);
            numbers[count++] = atoi(entry->d_name);
        }
    }
    closedir(folder);
    return count;
}

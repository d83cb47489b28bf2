// Counts the words of a file that are anagrams of the word before: anagrams FILE [PASSES]
// This is the program of docs/contexts.md. -DFIXED applies the fix.
// build: -g
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LONGEST 16384

struct key {
    size_t length;
    unsigned char letters[LONGEST];
};

__attribute__((noinline)) static void make_key(struct key *key, const char *word) {
#ifdef FIXED
    key->length = 0;
#else
    memset(key, 0, sizeof *key);
#endif
    for (; *word; word++) {
        size_t i = key->length++;
        for (; i > 0 && key->letters[i - 1] > (unsigned char)*word; i--)
            key->letters[i] = key->letters[i - 1];
        key->letters[i] = *word;
    }
}

int main(int argc, char **argv) {
    static struct key keys[2];
    static char line[LONGEST];
    long words = 0, anagrams = 0;
    FILE *file = argc > 1 ? fopen(argv[1], "r") : NULL;
    if (!file)
        return 2;

    for (int pass = argc > 2 ? atoi(argv[2]) : 1; pass > 0; pass--, rewind(file)) {
        while (fgets(line, sizeof line, file)) {
            for (char *word = strtok(line, " \n"); word; word = strtok(NULL, " \n")) {
                make_key(&keys[words++ % 2], word);
                anagrams += keys[0].length == keys[1].length
                            && memcmp(keys[0].letters, keys[1].letters, keys[0].length) == 0;
            }
        }
    }

    printf("%ld of %ld words\n", anagrams, words);
    return 0;
}

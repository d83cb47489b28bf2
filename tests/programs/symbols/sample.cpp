// Never run: it is compiled in many ways, and its symbols and debug information are read.
#include <algorithm>
#include <stdio.h>

namespace shapes {
template <typename T> struct Box {
    T side;
    T area() const { return side * side; }
};

__attribute__((noinline)) int scale(int x) { return Box<int>{x}.area() + puts("int"); }
__attribute__((noinline)) double scale(double x) { return Box<double>{x}.area() + puts("double"); }
}

extern "C" {
int table[25];

int discarded(int x) { return shapes::Box<int>{x + 1}.area(); }

static int plain() { return 1; }
int (*resolve_chosen())() { return plain; }
int chosen() __attribute__((ifunc("resolve_chosen")));
}

asm(".pushsection .text\n.globl unsized\nunsized: nop; nop; ret\n.globl after\nafter: ret\n.popsection");

int main(int argc, char **) {
    std::make_heap(table, table + argc, [](int a, int b) { return a % 7 < b % 7; });
    return printf("%d %f\n", shapes::scale(argc), shapes::scale(argc * 0.5)) + chosen();
}

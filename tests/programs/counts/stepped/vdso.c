// Calls the vDSO functions that have no retry loop, and so always take the same path.
// build: -nostdlib -static -ffreestanding -fno-stack-protector
#include <elf.h>
#include <stdbool.h>
#include <sys/syscall.h>
#include <time.h>

__asm__(".globl _start\n_start: mov %rsp, %rdi\n call start");

static bool equal(const char *left, const char *right)
{
    while (*left != '\0' && *left == *right) {
        left++;
        right++;
    }
    return *left == *right;
}

static char *find_vdso(long *stack)
{
    long *environment = stack + stack[0] + 2;
    while (*environment != 0) {
        environment++;
    }
    Elf64_auxv_t *entry = (Elf64_auxv_t *)(environment + 1);
    while (entry->a_type != AT_SYSINFO_EHDR) {
        entry++;
    }
    return (char *)entry->a_un.a_val;
}

static void *find_symbol(char *image, const char *name)
{
    Elf64_Shdr *sections = (Elf64_Shdr *)(image + ((Elf64_Ehdr *)image)->e_shoff);
    Elf64_Shdr *table = sections;
    while (table->sh_type != SHT_DYNSYM) {
        table++;
    }
    char *names = image + sections[table->sh_link].sh_offset;
    Elf64_Sym *symbol = (Elf64_Sym *)(image + table->sh_offset);
    while (!equal(names + symbol->st_name, name)) {
        symbol++;
    }
    return image + symbol->st_value;
}

void start(long *stack)
{
    char *vdso = find_vdso(stack);
    time_t (*get_time)(time_t *) = find_symbol(vdso, "__vdso_time");
    int (*get_resolution)(clockid_t, struct timespec *) = find_symbol(vdso, "__vdso_clock_getres");
    int failures = 0;
    for (int i = 0; i < 20; i++) {
        struct timespec resolution;
        failures += get_time(NULL) <= 0;
        failures += get_resolution(CLOCK_MONOTONIC, &resolution) != 0;
    }
    __asm__ volatile("syscall" : : "a"(SYS_exit_group), "D"(failures));
}

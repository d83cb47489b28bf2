// Usage: harness BATCH RESULTS
// Runs each generated instruction sequence of a batch from its own starting state, and records the state that it
// ends in. Layout.cs and MachineState.cs describe the same addresses and structures for the generator.
// build: -no-pie -fno-pie -fno-stack-protector -Wl,--section-start=.arena=0x1000000
#include <asm/prctl.h>
#include <cpuid.h>
#include <err.h>
#include <fcntl.h>
#include <signal.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <ucontext.h>
#include <unistd.h>

#define ARENA_SIZE 0x800000
#define TEXT_OF(value) #value
#define TEXT(value) TEXT_OF(value)

enum {
    PAGE = 4096,
    SLOT_SIZE = 2048,
    WINDOW_SIZE = 512,
    WINDOWS = 5,
    XSAVE_SIZE = 2688,
    XSAVE_HEADER_SIZE = 64,
    X87_TO_AVX512 = 0xe7,
    DEFAULT_MXCSR = 0x1f80,
    MISSING_FEATURE = 77,
};

struct header {
    uint64_t code, is_writable, sequences, unmapped_page;
    // The first window is the start of each sequence's slot, and has no entry here.
    uint64_t windows[WINDOWS - 1];
};

struct state {
    struct _libc_fpstate legacy;
    uint64_t xsave_header[XSAVE_HEADER_SIZE / sizeof(uint64_t)];
    uint8_t extended[XSAVE_SIZE - XSAVE_HEADER_SIZE - sizeof(struct _libc_fpstate)];
    uint64_t registers[16];
    uint64_t flags, fs_base, gs_base, signal, signal_code, fault_address, fault_rip, unused;
    uint8_t windows[WINDOWS][WINDOW_SIZE];
} __attribute__((aligned(64)));

// Part of the program's image, so that its address is free both natively and under an engine.
// A sequence ends by jumping through its first word.
__asm__(".pushsection .arena, \"aw\", @nobits\n arena: .skip " TEXT(ARENA_SIZE) "\n .popsection");
extern uint8_t arena[ARENA_SIZE];
extern void sequence_ended(void);

static struct state start, end;
static uint64_t entry, saved_rsp, components;

// The guest's fs base is arbitrary while a sequence runs, so nothing near one may use libc or thread-local data.
static inline void arch_prctl(long request, uint64_t argument)
{
    long result = SYS_arch_prctl;
    __asm__ volatile("syscall" : "+a"(result) : "D"(request), "S"(argument) : "rcx", "r11", "memory");
}

// Ends the sequence. Returning from the handler restores the state at the fault, which is then recorded as usual.
static void on_fault(int signal, siginfo_t *information, void *context)
{
    greg_t *registers = ((ucontext_t *)context)->uc_mcontext.gregs;
    end.signal = signal;
    end.signal_code = information->si_code;
    end.fault_address = (uint64_t)information->si_addr;
    end.fault_rip = registers[REG_RIP];
    registers[REG_RIP] = (greg_t)sequence_ended;
}

#define FOR_EACH_REGISTER(instruction) \
    ".set position, 0\n" \
    ".irp register, rax, rcx, rdx, rbx, rsp, rbp, rsi, rdi, r8, r9, r10, r11, r12, r13, r14, r15\n" \
    instruction "\n .set position, position + 8\n .endr\n"

// The assembly keeps rbp itself, and pushes below the red zone.
__attribute__((noipa)) static void enter_sequence(void)
{
    static const uint32_t default_mxcsr = DEFAULT_MXCSR;
    __asm__ volatile(
        "lea -128(%%rsp), %%rsp\n push %%rbp\n mov %%rsp, %[saved_rsp]\n"
        "mov %[components], %%eax\n xor %%edx, %%edx\n xrstor64 %c[start]\n"
        "pushq %c[start] + %c[flags]\n popfq\n"
        FOR_EACH_REGISTER("mov %c[start] + %c[registers] + position, %%\\register")
        "jmp *%[entry]\n"
        "sequence_ended:\n"
        FOR_EACH_REGISTER("mov %%\\register, %c[end] + %c[registers] + position")
        "mov %[saved_rsp], %%rsp\n pushfq\n popq %c[end] + %c[flags]\n cld\n"
        "mov %[components], %%eax\n xor %%edx, %%edx\n xsave64 %c[end]\n"
        "fninit\n ldmxcsr %[mxcsr]\n pop %%rbp\n lea 128(%%rsp), %%rsp\n"
        : [saved_rsp] "+m"(saved_rsp)
        : [start] "i"(&start), [end] "i"(&end), [entry] "m"(entry), [components] "m"(components),
          [mxcsr] "m"(default_mxcsr), [registers] "i"(offsetof(struct state, registers)),
          [flags] "i"(offsetof(struct state, flags))
        : "rax", "rbx", "rcx", "rdx", "rsi", "rdi", "r8", "r9", "r10", "r11", "r12", "r13", "r14", "r15", "cc",
          "memory");
}

static void run_sequence(const struct header *header, uint8_t *slot)
{
    uint8_t *windows[WINDOWS] = {slot};
    for (int i = 1; i < WINDOWS; i++) {
        windows[i] = (uint8_t *)header->windows[i - 1];
        memcpy(windows[i], start.windows[i], WINDOW_SIZE);
    }
    memset(&end, 0, sizeof end);
    memset(start.xsave_header, 0, sizeof start.xsave_header);
    start.xsave_header[0] = components;
    entry = (uint64_t)slot + WINDOW_SIZE;

    uint64_t own_fs_base = 0;
    arch_prctl(ARCH_GET_FS, (uint64_t)&own_fs_base);
    arch_prctl(ARCH_SET_FS, start.fs_base);
    arch_prctl(ARCH_SET_GS, start.gs_base);
    enter_sequence();
    arch_prctl(ARCH_GET_FS, (uint64_t)&end.fs_base);
    arch_prctl(ARCH_GET_GS, (uint64_t)&end.gs_base);
    arch_prctl(ARCH_SET_FS, own_fs_base);

    for (int i = 0; i < WINDOWS; i++) {
        memcpy(end.windows[i], windows[i], WINDOW_SIZE);
    }
    // The x87 unit records where its last instruction ran, and the header which parts the CPU thinks are unused.
    end.legacy.fop = end.legacy.rip = end.legacy.rdp = 0;
    memset(end.xsave_header, 0, sizeof end.xsave_header);
}

static void map(uint64_t address, size_t size, int protection)
{
    int placement = address - (uint64_t)arena < ARENA_SIZE ? MAP_FIXED : MAP_FIXED_NOREPLACE;
    if (mmap((void *)address, size, protection, MAP_PRIVATE | MAP_ANONYMOUS | placement, -1, 0) != (void *)address) {
        err(1, "cannot map %#lx", address);
    }
}

static void read_exactly(int file, void *buffer, size_t size)
{
    if (read(file, buffer, size) != (ssize_t)size) {
        errx(1, "the batch is cut short");
    }
}

static void lay_out_memory(const struct header *header, int batch)
{
    *(void (**)(void))arena = sequence_ended;
    map(header->unmapped_page, PAGE, PROT_NONE);
    for (int i = 0; i < WINDOWS - 1; i++) {
        map(header->windows[i], PAGE, PROT_READ | PROT_WRITE);
    }
    size_t size = header->sequences * SLOT_SIZE;
    map(header->code, size, PROT_READ | PROT_WRITE);
    read_exactly(batch, (void *)header->code, size);
    if (mprotect((void *)header->code, size, PROT_READ | PROT_EXEC | (header->is_writable ? PROT_WRITE : 0)) != 0) {
        err(1, "mprotect");
    }
}

static void catch_faults(void)
{
    static uint8_t stack[1 << 16];
    struct sigaction action = {.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO | SA_ONSTACK};
    if (sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof stack}, NULL) || sigaction(SIGSEGV, &action, NULL)
        || sigaction(SIGBUS, &action, NULL) || sigaction(SIGILL, &action, NULL) || sigaction(SIGFPE, &action, NULL)) {
        err(1, "cannot catch faults");
    }
}

static uint64_t enabled_components(void)
{
    unsigned eax, ebx, ecx, edx;
    __cpuid(1, eax, ebx, ecx, edx);
    if (!(ecx & bit_OSXSAVE)) {
        errx(MISSING_FEATURE, "the CPU lacks XSAVE");
    }
    __asm__("xgetbv" : "=a"(eax), "=d"(edx) : "c"(0));
    return eax & X87_TO_AVX512;
}

int main(int argc, char **argv)
{
    if (argc != 3) {
        errx(2, "usage: harness BATCH RESULTS");
    }
    int batch = open(argv[1], O_RDONLY);
    int results = creat(argv[2], 0600);
    if (batch < 0 || results < 0) {
        err(1, "cannot open the files");
    }
    struct header header;
    read_exactly(batch, &header, sizeof header);
    components = enabled_components();
    lay_out_memory(&header, batch);
    catch_faults();
    for (uint64_t i = 0; i < header.sequences; i++) {
        read_exactly(batch, &start, sizeof start);
        run_sequence(&header, (uint8_t *)header.code + i * SLOT_SIZE);
        if (write(results, &end, sizeof end) != sizeof end) {
            err(1, "cannot write the results");
        }
    }
    return 0;
}

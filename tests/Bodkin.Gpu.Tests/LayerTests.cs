namespace Bodkin.Gpu.Tests;

public sealed class LayerTests : GpuTest
{
    private const string Head = "kernel void k(global int* out, global const int* in, int n)";

    [Theory]
    [InlineData("opcodeprof")]
    [InlineData("funtime")]
    [InlineData("boundscheck")]
    public void Threads_devices_events_queries_and_signals_are_as_they_were(string tool)
    {
        Command program =
            On(Runtime.Pocl, Compiler.Build("gpu/queries.c")).WithVariables("POCL_DEVICES=pthread pthread");
        Outcome native = program.Run().Expect(Ending.Exit(42));
        Assert.Equal("2 devices", native.OutputLines[0]);

        Under(program, tool, "--format", "json").Run().ExpectSameAs(native);
        JsonNode[] kernels = Instrumented();
        Assert.Equal(["add 65", "mixed 2"], kernels.Select(kernel => $"{kernel["name"]} {kernel["launches"]}"));
        Assert.Equal(
            tool switch { "opcodeprof" => 3 + (16 * ((4 * 3) + (60 * 2))), "funtime" => 65, _ => 0 },
            (int)(kernels[0]["opcodes"]?["OpAtomicIIncrement"] ?? kernels[0]["timedLaunches"]
                ?? kernels[0]["outOfBounds"])!);
    }

    [Fact]
    public void A_program_that_is_compiled_and_then_linked_is_instrumented()
    {
        string file =
            Write("main.cl", $"#include \"parts/scale.h\"\n{Head} {{ atomic_add(out, scale(n) + FACTOR + MORE); }}");
        JsonNode kernel =
            Profile(Launch(Runtime.Pocl, "k", how: "link", file: file, options: "-D MORE=1"), "opcodeprof")["k"];
        Assert.Equal((256, 256), ((int)kernel["opcodes"]!["OpIMul"]!, (int)kernel["opcodes"]!["OpAtomicIAdd"]!));
    }

    [Fact]
    public void A_program_from_IL_runs_on_a_runtime_that_takes_none()
    {
        Outcome native = Launch(Runtime.Pocl, "flow").Run();
        Under(Launch(Runtime.Pocl, "flow", how: "il", file: ToSpirv(Kernels)), "opcodeprof", "--format=json")
            .Run().ExpectSameAs(native);
        Assert.Equal(900, (int)Instrumented()[0]["opcodes"]!["OpAtomicIAdd"]!);
    }

    [Fact]
    public void A_runtime_that_takes_IL_gets_the_instrumented_kernel_as_SPIRV_of_its_version()
    {
        string layers = $"OPENCL_LAYERS={Compiler.Build("gpu/takes_il.c")}";
        Profile(Launch(Runtime.Pocl, "alternate").WithVariables(layers), "blockcount");
        Command("spirv-val", "--target-env", "opencl2.2", "il-0.spv").Run().ExpectSuccess();

        // The instrumented kernel is what runs, so its count shows the constant that it was given.
        Command("spirv-as", "--target-env", "spv1.2", "-o", "in.spv", Write("valid.spvasm",
            File.ReadAllText(Repository.Program("gpu/first_block.spvasm"))
                .Replace("%first = OpLabel", "%entry = OpLabel\nOpBranch %first\n%first = OpLabel"))).Run()
                .ExpectSuccess();
        Under(Launch(Runtime.Pocl, "again", how: "specialized", file: "in.spv").WithVariables(layers), "opcodeprof",
            "--format=json")
            .Run().ExpectSuccess().ExpectOutput($"{string.Join(' ', Enumerable.Repeat(3, 256))}\n");
        Assert.Equal(3 * 256, (int)Instrumented()[0]["opcodes"]!["OpStore"]!);
    }

    [Fact]
    public void A_binary_is_instrumented_only_if_its_source_was_seen_and_otherwise_the_report_says_why()
    {
        string file = Write("k.cl", $"{Head} {{ for (int i = 0; i < n; i++) atomic_inc(out); }}");
        JsonNode seen = Profile(Launch(Runtime.Pocl, "k", how: "reloaded", file: file), "opcodeprof")["k"];
        Assert.Equal(2560, (int)seen["opcodes"]!["OpAtomicIIncrement"]!);

        Command unseen = Launch(Runtime.Pocl, "k", launches: 2, how: "binary", file: "program.bin");
        Under(unseen, "opcodeprof").Run().ExpectSameAs(unseen.Run().ExpectSuccess());
        Assert.Matches(
            "kernel k: 2 launches, of which 2 ran unchanged\n  not instrumented: .*device binary", ReportText);
    }

    [Theory]
    [InlineData("-cl-std=CL2.0", "global int total; KERNEL { for (int i = 0; i < n; i++) atomic_inc(&total); }",
        "variable total")]
    [InlineData("", "KERNEL {\n#ifdef __SPIR__\n#error not portable\n#endif\n}", "<source>:3:2: error: not portable")]
    public void A_kernel_that_cannot_be_instrumented_runs_unchanged(string options, string source, string reason)
    {
        Command program =
            Launch(Runtime.Pocl, "k", file: Write("k.cl", source.Replace("KERNEL", Head)), options: options);
        Under(program, "blockcount", "--format", "json").Run().ExpectSameAs(program.Run().ExpectSuccess());

        JsonNode kernel = Report["kernels"]![0]!;
        Assert.Equal((1, false), ((int)kernel["launches"]!, (bool)kernel["instrumented"]!));
        Assert.Contains(reason, (string)kernel["problems"]![0]!["reason"]!);
    }

    [Theory]
    [InlineData("")]
    [InlineData("-cl-std=CL3.0 -cl-fast-relaxed-math")]
    public void The_instrumented_kernel_computes_the_same_bits_from_the_same_macros_and_headers(string options)
    {
        Directory.CreateDirectory(Scratch["include"]);
        Write("include/value.h", "#define INCLUDED 7\r\n");
        string[] macros =
        [
            "cl_khr_fp16", "cl_khr_fp64", "cl_khr_subgroups", "cl_khr_subgroup_shuffle", "cl_khr_int64_base_atomics",
            "__opencl_c_generic_address_space", "__opencl_c_atomic_scope_all_devices", "__opencl_c_images",
            "__IMAGE_SUPPORT__", "__FAST_RELAXED_MATH__", "__ENDIAN_LITTLE__",
        ];
        string source = $$"""
            #include "value.h"
            typedef struct Node { global struct Node* next; int value; } Node;
            inline int triangle(uint n) { int sum = 0; for (uint i = 0; i < n; i++) sum += i * i; return sum; }
            {{Head}} {
                int i = get_global_id(0), flags = 0;
                float x = in[i] * 0.37f + 0.1f;
                {{string.Concat(macros.Select((macro, bit) => $"\n#ifdef {macro}\nflags |= {1 << bit};\n#endif\n"))}}
                int values[] = { flags, __OPENCL_VERSION__, __OPENCL_C_VERSION__,
                    INCLUDED + GIVEN, __LINE__, triangle(n) };
                out[i] = i < 6 ? values[i] : i < 9 ? ((global Node*)in)[i].value
                    : {{(options == "" ? "as_int(x * x + exp(x / 50) * x - sqrt(x))" : "x")}};
            }
            """;
        Profile(Launch(Runtime.Pocl, "k", file: Write("k.cl", source), options: $"-I include -DGIVEN=(2*3) {options}"),
            "boundscheck");
    }

    [Fact]
    public void All_the_processes_of_a_program_share_one_report()
    {
        Command program = Launch(Runtime.Oclgrind, "k").InShell("\"$@\" >first & \"$@\"; wait; cat first");
        Assert.Equal(512, (int)Profile(program, "opcodeprof")["k"]["opcodes"]!["OpStore"]!);
    }

    [Fact]
    public void Pyopencl_computes_the_same_even_once_it_has_cached_its_binaries()
    {
        Command program = On(Runtime.Pocl, "/usr/bin/python3", Repository.Program("gpu/reduce.py"));
        Outcome native = program.Run().ExpectSuccess();

        Under(program, "blockcount", "--format", "json").Run().ExpectSameAs(native);

        Assert.InRange(Instrumented().Length, 3, int.MaxValue);
    }

    [Fact]
    public void ClFFT_passes_its_own_check()
    {
        Outcome outcome =
            Under(On(Runtime.Pocl, "clFFT-client", "-c", "-x", "64"), "opcodeprof", "--format=json").Run();
        Assert.Contains("*****PASS*****", outcome.ExpectSuccess().Output);
        Assert.All(Instrumented(), kernel => Assert.True((long)kernel["opcodes"]!["OpFAdd"]! > 0));
    }

    [Theory]
    [InlineData("xaxpy", "blockcount")]
    [InlineData("xdot", "boundscheck")]
    public void CLBlast_passes_its_tests(string routine, string tool)
    {
        Command test = On(Runtime.Pocl, $"clblast_test_{routine}", "-q");
        string output = Under(test, tool, "--format=json").Run().ExpectSuccess().Output;
        Assert.Matches(@"[1-9]\d* test\(s\) passed", output);
        Assert.DoesNotMatch(@"[1-9]\d* test\(s\) failed", output);
        Assert.True(Instrumented().Sum(kernel => (int)kernel["launches"]!) > 10);
    }
}

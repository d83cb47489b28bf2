using System.ComponentModel;
using System.Diagnostics;
using Bodkin.Gpu.Hosting;
using Bodkin.Gpu.Spirv;

namespace Bodkin.Gpu.Compiling;

/// <summary>A program of LLVM's or of Khronos's, and the Debian package that has it.</summary>
internal sealed record Toolchain(string Command, string Package)
{
    public static readonly Toolchain
        Clang = new("clang-15", "clang-15"),
        Optimizer = new("opt-15", "llvm-15"),
        Linker = new("llvm-link-15", "llvm-15"),
        Translator = new("llvm-spirv-15", "llvm-spirv-15"),
        Validator = new("spirv-val", "spirv-tools");

    private static readonly TimeSpan TimeLimit = TimeSpan.FromMinutes(20);

    /// <summary>Its path, if it is installed.</summary>
    private string? Location => (Environment.GetEnvironmentVariable("PATH") ?? "/usr/bin").Split(':')
        .Where(Path.IsPathRooted).Select(folder => Path.Join(folder, Command)).FirstOrDefault(File.Exists);

    /// <exception cref="HostException">Some are not installed.</exception>
    public static void Require(params Toolchain[] programs)
    {
        if (Array.FindAll(programs, program => program.Location is null) is [_, ..] missing)
        {
            throw new HostException(
                $"instrumenting kernels needs {string.Join(", ", missing.Select(program => program.Command))} "
                + $"(apt-get install {string.Join(' ', missing.Select(program => program.Package).Distinct())})");
        }
    }

    /// <summary>Runs it as a filter.</summary>
    /// <exception cref="KernelException">It failed.</exception>
    public byte[] Run(byte[] input, IEnumerable<string> arguments, string folder = "")
    {
        Require(this);
        var start = new ProcessStartInfo(Location!, arguments)
        {
            WorkingDirectory = folder,
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };

        // These are meant for the program.
        start.Environment.Remove("LD_PRELOAD");
        start.Environment.Remove("LD_LIBRARY_PATH");
        start.Environment["LLVM_DISABLE_SYMBOLIZATION"] = "1";
        using Process process = Start(start);
        using var output = new MemoryStream();
        Task copied = process.StandardOutput.BaseStream.CopyToAsync(output);
        Task<string> errors = process.StandardError.ReadToEndAsync();
        Feed(process, input);
        if (!process.WaitForExit(TimeLimit))
        {
            process.Kill();
            throw new KernelException($"{Command} took more than {TimeLimit.TotalMinutes} minutes");
        }

        copied.Wait();
        return process.ExitCode == 0
            ? output.ToArray()
            : throw new KernelException($"{Command}: {FirstError(errors.Result) ?? $"status {process.ExitCode}"}");
    }

    private static void Feed(Process process, byte[] input)
    {
        try
        {
            using Stream pipe = process.StandardInput.BaseStream;
            pipe.Write(input);
        }
        catch (IOException)
        {
            // It gave up before it had read all, and will have said why.
        }
    }

    private static string? FirstError(string log)
    {
        string[] lines = log.Split('\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);
        return Array.Find(lines, line => line.Contains("error", StringComparison.OrdinalIgnoreCase))
            ?? (lines.Length > 0 ? string.Join(' ', lines.Take(2)) : null);
    }

    private Process Start(ProcessStartInfo start)
    {
        try
        {
            return Process.Start(start)!;
        }
        catch (Win32Exception problem)
        {
            throw new KernelException($"cannot run {Command}: {problem.Message}");
        }
    }
}

using System.Runtime.InteropServices;
using Bodkin.Binaries;
using Bodkin.Host;
using Bodkin.Loading;
using Bodkin.Machine;

namespace Bodkin.Attach;

/// <summary>
/// Starts this very executable on a new thread of a frozen process, as the kernel would start a program. The process's
/// own threads only make a few system calls for it, so all of it can be rolled back.
/// </summary>
/// <remarks>
/// The engine's area starts with the injection arguments, spare room, the first stack and a scratch page.
/// The executable lies above that.
/// </remarks>
internal sealed unsafe class Injection
{
    // The kernel allows arguments and environment 6 MiB at most.
    private const ulong StackSize = 7 << 20;
    private const ulong ImageOffset = EngineMemory.InjectedSize / 2;
    private const ulong MessageOffset = 64;
    private const ulong SequencesOffset = Page.Size / 4;
    private const ulong CodeOffset = Page.Size / 2;

    private readonly FrozenProcess _process;
    private readonly List<Mapping> _mappings;
    private readonly List<int> _descriptors;
    private readonly ulong _area = EngineMemory.UsualStart;
    private ulong _lastPage;

    public Injection(FrozenProcess process)
    {
        (_process, _mappings, _descriptors) = (process, Mapping.ParseAll(process.Maps), process.Folder.List("fd"));
        while (_mappings.Exists(each => each.Range.Overlaps(AddressRange.At(_area, EngineMemory.AreaSize))))
        {
            _area += EngineMemory.AreaSize;
        }
    }

    /// <summary>This end of the <see cref="InjectorSocket"/>.</summary>
    public int Socket { get; private set; } = -1;

    /// <summary>Random bytes in the engine's memory, by which the <see cref="Unloader"/> recognises it.</summary>
    public (ulong Address, ulong Value) Signature { get; private set; }

    private ulong Bias => _area + ImageOffset - SelfRelocation.LinkAddress;

    /// <param name="report">The report's descriptor, or -1.</param>
    public void Start(int report)
    {
        var arguments = new InjectionArguments(
            Files.WorkingDirectory(),
            _process.Maps,
            _process.Folder.Read("cmdline"),
            [.. MemoryMarshal.Cast<byte, AuxiliaryEntry>(_process.Folder.Read("auxv").ToBytes())],
            [.. _process.Threads.Select(thread => thread.State)],
            Files: default);
        MapBlock(Page.Ceiling((ulong)arguments.ToBytes().Length) + StackSize);

        int peer = Connect();
        int executable = (int)Check(Files.Open(ProcFolder.Own["exe"], OpenOptions.Read), "open Bodkin's executable");
        var files = new GivenFiles(peer, Give(peer, executable), Give(peer, Files.StandardError), Give(peer, report));
        _process.Memory.Write<byte>(_area, (arguments with { Files = files }).ToBytes());

        var image = new ElfProgram((offset, buffer) => Files.Read(executable, offset, buffer), ulong.MaxValue);
        image.Segments.ForEach(segment => MapSegment(segment, files.Executable));
        StartThread(image);
    }

    /// <summary>Removes all that has appeared in the process. No thread of the engine's may be left.</summary>
    public void RollBack()
    {
        var before = new Memory.MemoryMap();
        _mappings.ForEach(mapping => before.Add(new Memory.Region(mapping.Range, Protection.None)));
        foreach (AddressRange added in
            Mapping.ParseAll(_process.Folder.Read("maps")).SelectMany(mapping => before.Gaps(mapping.Range)))
        {
            _process.Call(new Request(SystemCall.Munmap, added.Start, added.Size));
        }

        foreach (int added in _process.Folder.List("fd").Except(_descriptors))
        {
            _process.Call(new Request(SystemCall.Close, (ulong)added));
        }
    }

    private static ulong Check(Result result, string purpose) =>
        result.Failed ? throw new FailureException($"cannot {purpose}: {result.Message}") : result.Address;

    private void Map(AddressRange range, Protection protection, int file = -1, ulong offset = 0)
    {
        MapOptions options = MapOptions.Fixed | (file < 0 ? MapOptions.Lazy : MapOptions.Private);
        var request = new Request(
            SystemCall.Mmap, range.Start, range.Size, (ulong)protection, (ulong)options, (ulong)file, offset);
        Check(range.IsEmpty ? default : _process.Call(request), "map memory in it");
    }

    private void MapBlock(ulong size)
    {
        string locked = _process.Folder.Status("VmLck");
        Map(AddressRange.At(_area, size + Page.Size), Protection.All);
        if (_process.Folder.Status("VmLck") != locked)
        {
            throw new FailureException("it locks all new memory (mlockall), which the engine's reserves would exhaust");
        }

        _lastPage = _area + size;
        Signature = (_lastPage, (ulong)Random.Shared.NextInt64(1, long.MaxValue));
        _process.Memory.Write(Signature.Address, [Signature.Value]);
    }

    // Returns the process's end of the socket.
    private int Connect() => TakeFromPair() ?? AcceptConnection();

    // The process makes both ends, so this works across namespaces and users. Null if the kernel refuses to hand one
    // over, as under Docker's default filter.
    private int? TakeFromPair()
    {
        const int OfThread = (int)OpenOptions.Exclusive;
        ulong ends = _lastPage + MessageOffset;
        const ulong Kind = (ulong)SocketKind.Stream | (ulong)OpenOptions.CloseOnExec;
        var pair = new Request(SystemCall.Socketpair, (ulong)SocketFamily.Unix, Kind, 0, ends);
        Check(_process.Call(pair), "open a socket in it");
        _process.Memory.TryRead(ends, out int own);
        _process.Memory.TryRead(ends + sizeof(int), out int other);

        int thread = _process.Threads[0].Id;
        Result opened = Kernel.Call(SystemCall.PidfdOpen, thread, thread == _process.Id ? 0 : OfThread);
        Result taken = opened.Failed ? opened : Kernel.Call(SystemCall.PidfdGetfd, opened.Value, other);
        _process.Call(new Request(SystemCall.Close, (ulong)other));
        if (taken.Failed)
        {
            _process.Call(new Request(SystemCall.Close, (ulong)own));
            return null;
        }

        Socket = (int)taken.Value;
        return own;
    }

    // The process connects to a name of the command's, which it can see only from the same network namespace.
    private int AcceptConnection()
    {
        byte[] name = Sockets.UnixAddress(new OsString($"\0bodkin-{Guid.NewGuid():N}"));
        int listener = (int)Check(Sockets.CreateStream(SocketFamily.Unix), "open a socket");
        Check(Sockets.Bind(listener, name), "name a socket");
        Check(Sockets.Listen(listener, backlog: 1), "listen on a socket");

        const ulong Kind = (ulong)SocketKind.Stream | (ulong)OpenOptions.CloseOnExec;
        var create = new Request(SystemCall.Socket, (ulong)SocketFamily.Unix, Kind);
        ulong own = Check(_process.Call(create), "open a socket in it");
        _process.Memory.Write<byte>(_lastPage + MessageOffset, name);
        var connect = new Request(SystemCall.Connect, own, _lastPage + MessageOffset, (ulong)name.Length);
        Check(_process.Call(connect), "reach it, either by pidfd_getfd or by a socket");

        Socket = (int)Check(Sockets.Accept(listener, out _), "accept its connection");
        Files.Close(listener);

        // Anyone can connect to such a name, and must not get the descriptors.
        return Sockets.Get(Socket, SocketOption.PeerProcess) == _process.Id
            ? (int)own
            : throw new FailureException("another process has connected in its place");
    }

    // Passes a descriptor to the process. Returns its number there, or -1 if it is closed.
    private int Give(int peer, int descriptor)
    {
        DescriptorMessage message;
        message = new DescriptorMessage((ulong)&message, descriptor);
        if (Kernel.Call(SystemCall.Sendmsg, Socket, &message) is { Error: Errno.EBADF })
        {
            return -1;
        }

        const MessageOptions Options = MessageOptions.CloseOnExec | MessageOptions.DontWait;
        ulong address = _lastPage + MessageOffset;
        _process.Memory.Write(address, [new DescriptorMessage(address, -1)]);
        var receive = new Request(SystemCall.Recvmsg, (ulong)peer, address, (ulong)Options);
        Check(_process.Call(receive), "give it a descriptor");
        _process.Memory.TryRead(address, out message);
        Check(message.Descriptor < 0 ? Errno.EMFILE : Result.Success, "give it a descriptor");
        return message.Descriptor;
    }

    private void MapSegment(ElfSegment segment, int file)
    {
        var stored = AddressRange.At(Bias + segment.Address, segment.FileSize);
        Map(stored.WholePages, ImageMapper.ProtectionOf(segment), file, Page.Floor(segment.Offset));
        if (segment.MemorySize > segment.FileSize)
        {
            ulong lastPageEnd = Page.Ceiling(stored.End);
            _process.Memory.Write<byte>(stored.End, new byte[lastPageEnd - stored.End]);
            Map(new AddressRange(lastPageEnd, Page.Ceiling(stored.Start + segment.MemorySize)), Protection.ReadWrite);
        }
    }

    private void StartThread(ElfProgram image)
    {
        var stack = new InitialStack(_process.Memory.TryWrite, _lastPage, Invocation.Arguments[0], Invocation.Arguments,
        [
            new(AuxiliaryType.ProgramHeaders, Bias + image.SegmentTableAddress),
            new(AuxiliaryType.Entry, Bias + image.Header.Entry),
            new(AuxiliaryType.Vdso, _mappings.Find(mapping => mapping.Name.Raw == "[vdso]").Range.Start),
            new(AuxiliaryType.InjectionArguments, _area),
        ]);

        // Only the new thread gets past the syscall. It resets the floating-point modes that it has inherited.
        var code = new Snippet(a =>
        {
            a.syscall();
            a.fninit();
            a.mov(__dword_ptr[rsp - sizeof(ulong)], GuestState.DefaultMxcsr);
            a.ldmxcsr(__dword_ptr[rsp - sizeof(ulong)]);
            a.xor(edx, edx);

            // A dummy registration makes our C library give up on rseq, which the program's new threads may want.
            a.mov(eax, (int)SystemCall.Rseq);
            a.mov(rdi, _lastPage + SequencesOffset);
            a.mov(esi, SequenceRegistration.SmallestSize);
            a.syscall();
            a.mov(rax, Bias + image.Header.Entry);
            a.jmp(rax);
        });
        _process.Memory.Write(_lastPage + CodeOffset, code.Bytes);

        // The thread gets its own working folder, so that the tool can start in the injector's.
        const CloneOptions Options =
            CloneOptions.ShareMemory | CloneOptions.ShareFiles | CloneOptions.ShareHandlers | CloneOptions.Thread;
        var clone = new Request(SystemCall.Clone, (ulong)Options, stack.Pointer);
        Check(_process.Threads[0].Call(_lastPage + CodeOffset, clone), "start a thread in it");
    }
}

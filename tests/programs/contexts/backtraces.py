# For gdb: prints the label and the return addresses at each probe. "-" is one outside the program's own file.
import gdb


def describe(frame):
    if frame.type() == gdb.SIGTRAMP_FRAME:
        return "signal"
    return "-" if gdb.solib_name(frame.pc()) else f"{frame.pc():x}"


class Probe(gdb.Breakpoint):
    def stop(self):
        steps = []
        frame = gdb.newest_frame().older()
        while frame is not None:
            if frame.type() not in (gdb.INLINE_FRAME, gdb.TAILCALL_FRAME):
                steps.append(describe(frame))
            frame = frame.older()
        print(f"probe {gdb.parse_and_eval('(char *)$rdi').string()}: {' '.join(steps)}")
        return False


gdb.execute("set backtrace past-main on")
gdb.execute("set backtrace past-entry on")
gdb.execute("handle SIGUSR1 SIGUSR2 SIGSEGV nostop noprint pass")
Probe("*probe_here")
gdb.execute("run")

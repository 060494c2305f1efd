/** A Linux program's signals, threads and system calls. Native gdb does the same, as far as it goes forwards. */
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { userProgram } from "../../../scripts/guests/user-mode.ts";
import { printed, underGdb } from "../../support/gdb.ts";

const source = join(import.meta.dirname, "../programs/signalled.c");
const signalsIn = (transcript) => transcript.match(/(received|terminated with) signal \w+/g) ?? [];

describe.each(["amd64", "armhf", "mips"])("on %s", (architecture) => {
  // gdb steps a MIPS program with a breakpoint on the next instruction, and so passes over a handler.
  const intoHandler = architecture === "mips" ? "tbreak *handler; continue" : "stepi";

  function debug(mode, commands) {
    const program = userProgram(architecture, "signalled", source, ["-w", "-g", "-static", "-pthread"]);
    return underGdb(
      ["run", program, mode],
      [program],
      ["tbreak main", "continue", ...commands.split(/; |\n\s*/)],
      40_000,
    );
  }

  test("gdb stops for a handled signal, and can pass, withhold, change or add one", async () => {
    const { transcript, status } = await debug(
      "signals",
      `break mark; continue; print count; continue; print count
      continue; signal 0; print count
      continue; signal SIGUSR2; print last == 12 || last == 17
      handle SIGUSR1 nostop noprint; continue; print count
      queue-signal SIGUSR2; ${intoHandler}; print $pc == &handler; continue; print count
      continue; continue; continue; continue`,
    );
    expect(printed(transcript), transcript).toEqual(["0", "1", "1", "1", "3", "1", "4"]);
    expect(signalsIn(transcript)).toEqual(["USR1", "USR1", "USR1", "PIPE"].map((name) => `received signal SIG${name}`));
    expect(status).toBe(5);
  });

  test("a crash can be mended, and a signal from gdb can end the program", async () => {
    const { transcript, status } = await debug(
      "crash",
      "continue; print twice(4); set var pointer = &count; break mark; handle SIGSEGV nopass; call mark(); signal SIGTERM",
    );
    expect(printed(transcript), transcript).toEqual(["8"]);
    expect(signalsIn(transcript)).toEqual(["received signal SIGSEGV", "terminated with signal SIGTERM"]);
    expect(status).toBe(143);
  });

  test("gdb catches a system call as it starts and as it returns", async () => {
    const { transcript, status } = await debug("calls", "catch syscall close; continue; continue; continue");
    expect(transcript).toMatch(/call to syscall close.*returned from syscall close.*exited with code 03/s);
    expect(status).toBe(3);
  });

  test("each thread has its own stack, and can run alone, step, or call from a system call", async () => {
    const { transcript, status } = await debug(
      "threads",
      `break mark; continue; info threads; thread apply all backtrace; set $before = spins[0]
      set scheduler-locking on; continue; print spins[0] == $before; delete
      thread 2; stepi 40; print spins[0] > $before; print $_thread
      thread 3; print twice(21); set scheduler-locking off; continue`,
    );
    expect(printed(transcript), transcript).toEqual(["1", "1", "2", "42"]);
    expect(transcript).toMatch(/Thread 3 .* in await .*Thread 2 .*spin \(.*Thread 1 .* in threads /s);
    expect(status).toBe(5);
  });

  test("what gdb did to threads and signals happens again after going back", async () => {
    const { transcript, status } = await debug(
      "threads",
      `break mark; continue; delete; set scheduler-locking on
      thread 2; queue-signal SIGALRM; tbreak handler; continue; stepi 40; thread 1; set scheduler-locking off
      break pthread_join; continue; set $spins = spins[0]; delete; reverse-continue; print count
      break pthread_join; continue; print spins[0] == $spins; print count; delete; continue`,
    );
    expect(printed(transcript), transcript).toEqual(["0", "1", "1"]);
    expect(status).toBe(5);
  });
});

import { UserError } from "../../../core/errors.ts";
import { Errno, fail } from "../../errno.ts";
import { exec, MOST_ARGUMENT_BYTES, openImage } from "../exec.ts";
import { LONGEST_SCRIPT_LINE, readPart, scriptLine } from "../executable.ts";
import type { Process, Thread } from "../process.ts";
import { LAST_SIGNAL } from "../signals.ts";
import { type Caller, type Calls, call, type Wait } from "./call.ts";
import { isMeant } from "./signals.ts";

enum Clone {
  Signal = 0xff,
  Memory = 0x100,
  Vfork = 0x4000,
  Thread = 0x1_0000,
  SetTls = 0x8_0000,
  ParentSetId = 0x10_0000,
  ChildClearId = 0x20_0000,
  ChildSetId = 0x100_0000,
}

const [WNOHANG, WNOWAIT] = [1, 0x100_0000];
const ARCH_SET_FS = 0x1002;
/** How deep the interpreter of a script may itself be a script. */
const MOST_SCRIPTS = 4;

function newThread({ kernel, process, memory }: Caller, flags: number): Thread {
  const { processes } = kernel;
  processes.checkRoom();
  if (flags & Clone.Thread) return processes.addThread(process);
  const child = processes.spawn(process, flags & Clone.Memory ? memory : kernel.newMemory(), process.directory);
  child.process.exitSignal = flags & Clone.Signal;
  if (flags & Clone.Memory) memory.space.users++;
  else child.process.memory.space.copyFrom(memory.space);
  return child;
}

function clone(caller: Caller, flags: number, stack = 0, parentId = 0, tls = 0, childId = 0): number | Wait {
  const { kernel, abi, thread, memory } = caller;
  if ((flags & Clone.Signal) > LAST_SIGNAL) fail("EINVAL");
  const child = newThread(caller, flags);
  child.mask = thread.mask;
  if (!(flags & Clone.Memory)) {
    child.signalStack = thread.signalStack;
    child.interrupted = new Map(thread.interrupted);
  }
  // The child's registers are set up on the CPU, and then the parent's are put back.
  const own = kernel.registers.slice();
  abi.setResult(0);
  if (stack !== 0) abi.sp = stack;
  if (flags & Clone.SetTls) abi.setThreadPointer(tls);
  child.registers.set(kernel.registers);
  kernel.registers.set(own);

  if (flags & Clone.ChildClearId) child.clearOnExit = childId;
  if (flags & Clone.ChildSetId) child.process.memory.pack(childId, "i", [child.id]);
  if (flags & Clone.ParentSetId) memory.pack(parentId, "i", [child.id]);
  if (!(flags & Clone.Vfork)) return child.id;
  return { attempt: () => (child.process.independent ? child.id : undefined), ignoresSignals: true };
}

function stringsAt({ memory, abi }: Caller, address: number): Uint8Array[] {
  const strings: Uint8Array[] = [];
  let room = MOST_ARGUMENT_BYTES / 2;
  for (let at = address; address !== 0 && memory.word(at) !== 0; at += abi.wordSize) {
    const text = memory.terminated(memory.word(at), room) ?? fail("E2BIG");
    strings.push(text);
    room -= text.length + 1 + abi.wordSize;
  }
  return strings;
}

function execute(caller: Caller, path: string, args: Uint8Array[], environment: Uint8Array[], depth = 0): void {
  const { kernel, thread, process } = caller;
  const place = kernel.files.find(process, path);
  if (!place.stats?.isFile()) fail(place.stats ? "EACCES" : "ENOENT");
  const script = scriptLine(readPart(place.host, 0, LONGEST_SCRIPT_LINE));
  if (script) {
    if (depth === MOST_SCRIPTS) fail("ELOOP");
    const lead = [script[1], script[2], path].filter(Boolean).map((text) => Buffer.from(text));
    execute(caller, script[1], [...lead, ...args.slice(1)], environment, depth + 1);
    return;
  }
  try {
    exec(kernel, thread, openImage(kernel, path, place), { name: path, args, environment });
  } catch (thrown) {
    throw !(thrown instanceof UserError) ? thrown : thrown.cause instanceof Errno ? thrown.cause : new Errno("ENOEXEC");
  }
}

/** @param report Is given the child that has ended, or none if the caller would rather not wait. */
function waitFor({ kernel, process }: Caller, id: number, options: number, report: (child?: Process) => number): Wait {
  const { all } = kernel.processes;
  const attempt = (): number | undefined => {
    const children = [...all.values()].filter((other) => other.parent === process && isMeant(process, id, other));
    const ended = children.find(({ waitStatus }) => waitStatus !== undefined);
    if (children.length === 0) fail("ECHILD");
    if (ended && !(options & WNOWAIT)) all.delete(ended.id);
    return ended || options & WNOHANG ? report(ended) : undefined;
  };
  return { attempt, restarts: true };
}

function wait4(caller: Caller, id: number, status: number, options: number, usage = 0): Wait {
  return waitFor(caller, id, options, (child) => {
    if (child) caller.memory.packIfWanted(status, "i", [child.waitStatus as number]);
    if (child) caller.memory.packIfWanted(usage, "w".repeat(18), []);
    return child?.id ?? 0;
  });
}

function waitId(caller: Caller, kind: number, id: number, address: number, options: number): Wait {
  const { signals, processes } = caller.kernel;
  return waitFor(caller, [-1, id, -id][kind] ?? fail("EINVAL"), options, (child) => {
    const info = child ? processes.childInfo(child, signals.named("CHLD")) : { signal: 0, code: 0 };
    if (address !== 0) signals.writeInfo(caller.memory, address, info);
    return 0;
  });
}

function processOf({ kernel, process }: Caller, id: number): Process {
  return id === 0 ? process : (kernel.processes.all.get(id) ?? fail("ESRCH"));
}

export const processCalls: Calls = {
  clone: call("xpppp", (c, flags, stack, parentId, fourth, fifth) =>
    c.abi.cpu.family === "x86"
      ? clone(c, flags, stack, parentId, fifth, fourth)
      : clone(c, flags, stack, parentId, fourth, fifth),
  ),
  fork: call("", (c) => clone(c, c.kernel.signals.named("CHLD"))),
  vfork: call("", (c) => clone(c, Clone.Memory | Clone.Vfork | c.kernel.signals.named("CHLD"))),
  execve: call("!spp", (c, path, args, environment) =>
    execute(c, c.memory.path(path), stringsAt(c, args), stringsAt(c, environment)),
  ),
  exit: call("!i", ({ kernel, thread }, code) => kernel.processes.exitThread(thread, code)),
  exit_group: call("!i", ({ kernel, process }, code) => kernel.processes.exit(process, code)),
  wait4: call("ipxp", wait4),
  waitpid: call("ipx", wait4),
  waitid: call("iipx", waitId),
  sched_yield: call("", ({ kernel }) => kernel.endTurn()),
  getpid: call("", ({ process }) => process.id),
  getppid: call("", ({ process }) => process.parent?.id ?? 1),
  gettid: call("", ({ thread }) => thread.id),
  getpgrp: call("", ({ process }) => process.group),
  getpgid: call("i", (c, id) => processOf(c, id).group),
  getsid: call("i", (c, id) => processOf(c, id).group),
  setpgid: call("ii", (c, id, group) => {
    const process = processOf(c, id);
    process.group = group || process.id;
  }),
  setsid: call("", ({ process }) => {
    process.group = process.id;
    return process.id;
  }),
  set_thread_area: call("p", ({ abi }, address) => abi.setThreadPointer(address)),
  set_tls: call("p", ({ abi }, address) => abi.setThreadPointer(address)),
  arch_prctl: call("xp", ({ abi }, code, address) =>
    code === ARCH_SET_FS ? abi.setThreadPointer(address) : fail("EINVAL"),
  ),
};

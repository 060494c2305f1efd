import { alignUp } from "../../../core/bits.ts";
import { fail } from "../../errno.ts";
import { fieldsOf, recordOf } from "../abi/dialect.ts";
import type { Process } from "../process.ts";
import { LAST_SIGNAL, Origin, SIG_DFL, SIG_IGN, signalBit } from "../signals.ts";
import { type Caller, type Calls, call, type Wait } from "./call.ts";
import { deadlineOf, withTime } from "./time.ts";

const [SS_ONSTACK, SS_DISABLE] = [1, 2];
const MINSIGSTKSZ = 2048;
const FOREVER: Wait = { attempt: () => undefined };

/** MIPS has room for 128 signals, but only the first 64 can be sent or blocked here. */
function writeSet({ memory, abi }: Caller, address: number, set: bigint): void {
  if (address !== 0) memory.writeBits(address, abi.dialect._NSIG / 8, set);
}

function readSet({ memory }: Caller, address: number): bigint {
  return memory.readBits(address, 8);
}

/** Until the call ends or, if a signal ends it, until the handler returns. */
export function maskWhileWaiting(caller: Caller, address: number): void {
  const { kernel, thread } = caller;
  if (address === 0) return;
  const mask = readSet(caller, address);
  thread.savedMask = thread.mask;
  kernel.signals.setMask(thread, mask);
}

function setAction(caller: Caller, signal: number, address: number, oldAddress: number): void {
  const { kernel, process, memory, abi } = caller;
  const structure = abi.dialect.sigaction;
  const maskOffset = alignUp(memory.sizeOf(structure[0]), abi.wordSize);
  if (signal < 1 || signal > abi.dialect._NSIG || (address !== 0 && !kernel.signals.isCatchable(signal)))
    fail("EINVAL");
  const old = process.actions.get(signal) ?? { handler: SIG_DFL, mask: 0n };
  if (address !== 0) {
    const { handler, flags, restorer = 0 } = recordOf(structure, memory.unpack(address, structure[0]));
    process.actions.set(signal, { handler, flags, restorer, mask: readSet(caller, address + maskOffset) });
    while (handler === SIG_IGN && kernel.signals.take(caller.thread, signalBit(signal)));
  }
  memory.packIfWanted(oldAddress, structure[0], fieldsOf(structure, old));
  writeSet(caller, oldAddress && oldAddress + maskOffset, old.mask);
}

function changeMask(caller: Caller, how: number, address: number, oldAddress: number): void {
  const { kernel, thread, abi } = caller;
  const { mask } = thread;
  if (address !== 0) {
    const set = readSet(caller, address);
    kernel.signals.setMask(thread, [mask | set, mask & ~set, set][how - abi.dialect.SIG_BLOCK] ?? fail("EINVAL"));
  }
  writeSet(caller, oldAddress, mask);
}

function setSignalStack({ kernel, thread, memory, abi }: Caller, address: number, oldAddress: number): void {
  const structure = abi.dialect.signalStack;
  const isOnIt = kernel.signals.isOnSignalStack(thread);
  const old = { ...thread.signalStack, flags: isOnIt ? SS_ONSTACK : thread.signalStack.size === 0 ? SS_DISABLE : 0 };
  if (address !== 0) {
    const { base, size, flags } = recordOf(structure, memory.unpack(address, structure[0]));
    if (isOnIt) fail("EPERM");
    thread.signalStack =
      flags & SS_DISABLE ? { base: 0, size: 0 } : size < MINSIGSTKSZ ? fail("ENOMEM") : { base, size };
  }
  memory.packIfWanted(oldAddress, structure[0], fieldsOf(structure, old));
}

function checked(signal: number): number {
  return signal >= 0 && signal <= LAST_SIGNAL ? signal : fail("EINVAL");
}

/** Whether an id, as `kill` and `wait4` take it, stands for a process. */
export function isMeant(caller: Process, id: number, process: Process): boolean {
  if (id === -1) return process !== caller;
  return id > 0 ? process.id === id : process.group === (-id || caller.group);
}

/** Only the program's own processes can be reached, never the host's. */
function kill({ kernel, process }: Caller, id: number, signal: number, code = Origin.User, value = 0): void {
  const targets = [...kernel.processes.all.values()].filter((other) => isMeant(process, id, other));
  if (targets.length === 0) fail("ESRCH");
  if (checked(signal) !== 0)
    for (const target of targets) kernel.signals.send(target, { signal, code, sender: process.id, value });
}

function killThread({ kernel, process }: Caller, id: number, signal: number): void {
  const target = kernel.processes.threads.find((thread) => thread.id === id) ?? fail("ESRCH");
  if (checked(signal) !== 0) kernel.signals.send(target, { signal, code: Origin.ThreadKill, sender: process.id });
}

export const signalCalls: Calls = {
  rt_sigaction: call("ipp", setAction),
  rt_sigprocmask: call("ipp", changeMask),
  rt_sigpending: call("p", (c, address) => {
    const pending = [...c.thread.pending, ...c.process.pending];
    writeSet(c, address, pending.reduce((set, { signal }) => set | signalBit(signal), 0n) & c.thread.mask);
  }),
  rt_sigsuspend: call("p", (c, address) => {
    maskWhileWaiting(c, address);
    return FOREVER;
  }),
  pause: call("", () => FOREVER),
  ...withTime("rt_sigtimedwait", "rt_sigtimedwait_time64", (layout) =>
    call("ppp", (c, address, infoAddress, timeout) => {
      const { signals } = c.kernel;
      const set = readSet(c, address) & ~signalBit(signals.named("KILL"));
      const attempt = (): number | undefined => {
        const info = signals.take(c.thread, set);
        if (info && infoAddress !== 0) signals.writeInfo(c.memory, infoAddress, info);
        return info?.signal;
      };
      return { attempt, deadline: deadlineOf(c, timeout, layout), timedOut: () => fail("EAGAIN") };
    }),
  ),
  rt_sigreturn: call("!", ({ kernel, thread }) => kernel.signals.leaveHandler(thread, true)),
  sigreturn: call("!", ({ kernel, thread }) => kernel.signals.leaveHandler(thread, false)),
  sigaltstack: call("pp", setSignalStack),
  kill: call("ii", kill),
  rt_sigqueueinfo: call("iip", (c, id, signal, address) => {
    const value = c.memory.word(address + alignUp(12, c.abi.wordSize) + 8);
    kill(c, id, signal, Origin.Queue, value);
  }),
  tkill: call("ii", killThread),
  tgkill: call("iii", (c, _, id, signal) => killThread(c, id, signal)),
};

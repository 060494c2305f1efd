import { alignUp } from "../../core/bits.ts";
import { Errno } from "../errno.ts";
import type { Fault, FrameLayout } from "./abi/abi.ts";
import { fieldsOf } from "./abi/dialect.ts";
import type { Kernel } from "./kernel.ts";
import type { UserMemory } from "./memory/user-memory.ts";
import { type Process, type SignalAction, type SignalInfo, type Thread, USER_ID } from "./process.ts";

export const LAST_SIGNAL = 64;
const FIRST_REAL_TIME = 32;
const MOST_QUEUED = 1024;
/** A handler that leaves by `longjmp` never claims the registers that were kept for it. */
const MOST_KEPT_FRAMES = 64;
export const [SIG_DFL, SIG_IGN] = [0, 1];
/** There is no job control, so the signals that would stop a process are among these. */
const IGNORED_BY_DEFAULT = ["CHLD", "CONT", "URG", "WINCH", "STOP", "TSTP", "TTIN", "TTOU"];

export enum ActionFlag {
  Restorer = 0x0400_0000,
  OnStack = 0x0800_0000,
  Restart = 0x1000_0000,
  NoDefer = 0x4000_0000,
  ResetHandler = 0x8000_0000,
}

/** Values of `si_code`. */
export enum Origin {
  ThreadKill = -6,
  Queue = -1,
  User = 0,
  ChildExited = 1,
  ChildKilled = 2,
  Kernel = 0x80,
}

export function signalBit(signal: number): bigint {
  return 1n << BigInt(signal - 1);
}

/** Sends signals, and runs their handlers. Signals have the numbers of the program's architecture. */
export class Signals {
  private readonly unblockable: bigint;

  constructor(private readonly kernel: Kernel) {
    this.unblockable = signalBit(this.named("KILL")) | signalBit(this.named("STOP"));
  }

  named(name: string): number {
    return this.kernel.abi.dialect.signals.indexOf(name);
  }

  nameOf(signal: number): string {
    return `SIG${this.kernel.abi.dialect.signals[signal] ?? signal}`;
  }

  isCatchable(signal: number): boolean {
    return !(signalBit(signal) & this.unblockable);
  }

  setMask(thread: Thread, mask: bigint): void {
    thread.mask = BigInt.asUintN(LAST_SIGNAL, mask) & ~this.unblockable;
  }

  send({ pending }: Process | Thread, info: SignalInfo): void {
    const merges = info.signal < FIRST_REAL_TIME || pending.length >= MOST_QUEUED;
    if (!(merges && pending.some(({ signal }) => signal === info.signal))) pending.push(info);
  }

  /** A fault cannot be blocked or ignored. */
  force(thread: Thread, { signal: name, code, cause, address }: Fault): void {
    const signal = this.named(name);
    const { actions } = thread.process;
    if (thread.mask & signalBit(signal) || actions.get(signal)?.handler === SIG_IGN) actions.delete(signal);
    thread.mask &= ~signalBit(signal);
    thread.pending.unshift({ signal, code, cause, address: address ?? Number(this.kernel.abi.cpu.pc) });
  }

  /** Removes and returns the first pending signal that is in a set. */
  take(thread: Thread, set: bigint): SignalInfo | undefined {
    for (const queue of [thread.pending, thread.process.pending]) {
      const index = queue.findIndex(({ signal }) => set & signalBit(signal));
      if (index >= 0) return queue.splice(index, 1)[0];
    }
    return undefined;
  }

  /** The signal that a thread must now act on, if any. It is left pending, and those that it ignores are dropped. */
  due(thread: Thread): SignalInfo | undefined {
    if (thread.pending.length + thread.process.pending.length === 0) return undefined;
    for (let info = this.take(thread, ~thread.mask); info; info = this.take(thread, ~thread.mask)) {
      if (this.dispositionOf(thread.process, info.signal) === "ignored") continue;
      thread.pending.unshift(info);
      return info;
    }
    return undefined;
  }

  /** Acts on what `due` has just returned, for the thread that the CPU holds. */
  deliver(thread: Thread): void {
    const info = thread.pending.shift() as SignalInfo;
    const action = thread.process.actions.get(info.signal);
    const { cpu } = this.kernel.abi;
    cpu.engine.probes.onException?.({ what: this.nameOf(info.signal), address: cpu.pc, detail: info.cause });
    if (!action || action.handler === SIG_DFL) {
      this.kernel.processes.kill(thread, info);
      return;
    }
    try {
      this.enterHandler(thread, info, action);
    } catch (thrown) {
      if (!(thrown instanceof Errno)) throw thrown;
      const cause = info.cause ?? "stack overflow: there is no room for a signal handler's frame";
      this.kernel.processes.kill(thread, { signal: this.named("SEGV"), code: Origin.Kernel, cause });
    }
  }

  /**
   * `sigreturn`. The frame holds the general registers, which a handler may change.
   * All the others come back from the copy that was kept.
   */
  leaveHandler(thread: Thread, withInfo: boolean): void {
    const { abi, registers } = this.kernel;
    const { memory } = thread.process;
    const layout = abi.frameLayout(withInfo);
    const frame = abi.returningFrame();
    const context = frame + layout.context;
    const values = layout.registers.map(([offset, bytes]) => memory.readBits(context + offset, bytes, bytes));
    this.setMask(thread, memory.readBits(context + layout.mask, 8));
    registers.set(thread.interrupted.get(frame) ?? []);
    thread.interrupted.delete(frame);
    for (const [index, [, , register]] of layout.registers.entries()) register.write(values[index]);
  }

  isOnSignalStack({ signalStack: { base, size } }: Thread): boolean {
    const { sp } = this.kernel.abi;
    return sp > base && sp <= base + size;
  }

  writeInfo(memory: UserMemory, address: number, info: SignalInfo): void {
    const { dialect, wordSize } = this.kernel.abi;
    const details = address + alignUp(12, wordSize);
    memory.write(address, new Uint8Array(128));
    memory.pack(address, dialect.signalInfo[0], fieldsOf(dialect.signalInfo, info));
    if (info.address !== undefined) memory.pack(details, "w", [info.address]);
    else memory.pack(details, info.code < 0 ? "iiw" : "iii", [info.sender ?? 0, USER_ID, info.value ?? 0]);
  }

  /** The pending signals, in the order in which a thread would take them. */
  unblocked({ pending, process, mask }: Thread): SignalInfo[] {
    return [...pending, ...process.pending].filter(({ signal }) => !(mask & signalBit(signal)));
  }

  dispositionOf({ actions }: Process, signal: number): "ignored" | "fatal" | "handled" {
    const handler = actions.get(signal)?.handler ?? SIG_DFL;
    if (handler !== SIG_DFL) return handler === SIG_IGN ? "ignored" : "handled";
    return IGNORED_BY_DEFAULT.includes(this.kernel.abi.dialect.signals[signal]) ? "ignored" : "fatal";
  }

  private enterHandler(thread: Thread, info: SignalInfo, { handler, flags, restorer, mask }: SignalAction): void {
    const { abi, registers } = this.kernel;
    const { memory, actions } = thread.process;
    const { signalStack, interrupted } = thread;
    const { signal } = info;
    const layout = abi.frameLayout((flags & abi.dialect.SA_SIGINFO) !== 0);
    const switchesStack = flags & ActionFlag.OnStack && signalStack.size > 0 && !this.isOnSignalStack(thread);
    const frame = abi.frameBelow(switchesStack ? signalStack.base + signalStack.size : abi.sp, layout.size);
    memory.write(frame, new Uint8Array(layout.size));
    abi.interrupt();
    this.writeFrame(thread, frame, layout, info);
    interrupted.delete(frame);
    interrupted.set(frame, registers.slice());
    if (interrupted.size > MOST_KEPT_FRAMES) interrupted.delete(interrupted.keys().next().value as number);

    thread.savedMask = undefined;
    this.setMask(thread, thread.mask | mask | (flags & ActionFlag.NoDefer ? 0n : signalBit(signal)));
    if (flags & ActionFlag.ResetHandler) actions.delete(signal);
    abi.sp = frame;
    abi.enterHandler(
      { signal, handler, restorer: flags & ActionFlag.Restorer ? restorer : undefined, frame, layout },
      memory,
    );
  }

  private writeFrame(thread: Thread, frame: number, layout: FrameLayout, info: SignalInfo): void {
    const { memory } = thread.process;
    const context = frame + layout.context;
    if (layout.info !== undefined) this.writeInfo(memory, frame + layout.info, info);
    for (const [offset, bytes, register] of layout.registers) {
      memory.pack(context + offset, bytes === 8 ? "q" : "i", [register.read()]);
    }
    memory.writeBits(context + layout.mask, 8, thread.savedMask ?? thread.mask);
  }
}

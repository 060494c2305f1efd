import { hex } from "../../../core/bits.ts";
import { printable } from "../../crash.ts";
import { type ErrorName, errorName, errorNumber, fail } from "../../errno.ts";
import { namesOf } from "../abi/numbers.ts";
import type { Kernel } from "../kernel.ts";
import type { UserMemory } from "../memory/user-memory.ts";
import type { Thread } from "../process.ts";
import { ActionFlag } from "../signals.ts";
import { type Call, type Calls, call, type Wait } from "./call.ts";
import { descriptorCalls } from "./descriptors.ts";
import { eventCalls } from "./events.ts";
import { futexCalls } from "./futex.ts";
import { ioCalls } from "./io.ts";
import { memoryCalls } from "./memory.ts";
import { pathCalls } from "./paths.ts";
import { pollCalls } from "./poll.ts";
import { processCalls } from "./processes.ts";
import { signalCalls } from "./signals.ts";
import { socketCalls } from "./sockets.ts";
import { statusCalls } from "./status.ts";
import { systemCalls } from "./system.ts";
import { timeCalls } from "./time.ts";
import { timerCalls } from "./timers.ts";

/** By name, for every architecture. */
export const CALLS: Calls = {
  ...ioCalls,
  ...descriptorCalls,
  ...pathCalls,
  ...statusCalls,
  ...pollCalls,
  ...eventCalls,
  ...socketCalls,
  ...memoryCalls,
  ...processCalls,
  ...futexCalls,
  ...signalCalls,
  ...timeCalls,
  ...timerCalls,
  ...systemCalls,
};

const UNKNOWN = call("", () => fail("ENOSYS"));
const SHOWN_BYTES = 48;

function showArgument(memory: UserMemory, letter: string, value: number, next: number): string {
  if (letter === "o") return `0${value.toString(8)}`;
  if (letter === "x") return hex(value >>> 0);
  if (!"psb".includes(letter)) return String(value);
  try {
    if (letter === "s") return printable(JSON.stringify(memory.path(value)));
    const text = letter === "b" && memory.read(value, Math.min(next, SHOWN_BYTES)).toString();
    if (text !== false) return printable(JSON.stringify(text)) + (next > SHOWN_BYTES ? "..." : "");
  } catch (thrown) {
    errorName(thrown);
  }
  return value === 0 ? "NULL" : hex(BigInt.asUintN(64, BigInt(value)));
}

/** Carries system calls from a thread's registers to `CALLS`, and their results back. */
export class Dispatcher {
  private readonly names: ReadonlyMap<number, string>;
  /** For `--strace`: each thread's call so far. */
  private readonly traced = new WeakMap<Thread, string>();

  constructor(private readonly kernel: Kernel) {
    this.names = namesOf(kernel.abi.numbering);
  }

  /** For the thread that the CPU holds. */
  dispatch(thread: Thread): void {
    const { kernel } = this;
    const { abi } = kernel;
    const { process } = thread;
    const { memory } = process;
    const name = this.names.get(abi.callNumber()) ?? `syscall_${abi.callNumber()}`;
    const called = CALLS[name] ?? UNKNOWN;
    const letters = called.signature.replace("!", "");
    let result: number | Wait | ErrorName;
    try {
      const args = this.readArguments(letters, memory);
      if (kernel.run.request.trace) {
        const shown = args.map((value, index) => showArgument(memory, letters[index], value, args[index + 1]));
        this.traced.set(thread, `${thread.id} ${name}(${shown.join(", ")})`);
      }
      result = called.serve({ kernel, abi, thread, process, memory }, ...args) ?? 0;
    } catch (thrown) {
      result = errorName(thrown);
    }
    if (typeof result === "object") {
      thread.blocked = { call: called, wait: result };
      this.resume(thread);
    } else {
      this.finish(thread, called, result);
    }
  }

  /** Ends the call of a blocked thread if it can be ended, and returns whether it was. */
  resume(thread: Thread): boolean {
    const { kernel } = this;
    const { call: called, wait } = thread.blocked as NonNullable<Thread["blocked"]>;
    let result: number | ErrorName | undefined;
    try {
      result = wait.attempt();
      if (result === undefined && wait.deadline !== undefined && wait.deadline <= kernel.time.now())
        result = wait.timedOut?.() ?? 0;
      if (result === undefined && !wait.ignoresSignals && kernel.signals.due(thread))
        result = wait.interrupted?.() ?? "EINTR";
    } catch (thrown) {
      result = errorName(thrown);
    }
    if (result === undefined) return false;
    thread.blocked = thread.futex = undefined;
    kernel.load(thread);
    const flags = result === "EINTR" && wait.restarts && thread.process.actions.get(thread.pending[0]?.signal)?.flags;
    if (flags && flags & ActionFlag.Restart) kernel.abi.restartCall();
    else this.finish(thread, called, result);
    return true;
  }

  private finish(thread: Thread, { signature }: Call, result: number | ErrorName): void {
    const { abi, run } = this.kernel;
    const failed = typeof result === "string";
    const returns = failed || !signature.startsWith("!");
    if (thread.savedMask !== undefined && result !== "EINTR") {
      thread.mask = thread.savedMask;
      thread.savedMask = undefined;
    }
    if (returns) abi.setResult(failed ? -errorNumber(result, abi.dialect.isMips) : result);
    if (!run.request.trace) return;
    const shown = failed ? `-1 ${result}` : !returns ? "?" : result > 0xf_ffff ? hex(result) : result;
    run.request.trace(`${this.traced.get(thread)} = ${shown}`);
  }

  private readArguments(letters: string, memory: UserMemory): number[] {
    const { abi } = this.kernel;
    let index = 0;
    const next = (): number => abi.argument(index++, memory);
    return Array.from(letters, (letter) => {
      if ("iox".includes(letter)) return next() | 0;
      if (abi.wordSize === 8 || !"lq".includes(letter)) return next();
      if (letter === "l") return next() | 0;
      // Both 32-bit ABIs pass 64 bits in an aligned pair.
      index += index % 2;
      const first = next();
      const second = next();
      return abi.bigEndian ? (first | 0) * 2 ** 32 + second : (second | 0) * 2 ** 32 + first;
    });
  }
}

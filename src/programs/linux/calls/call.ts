import type { Abi } from "../abi/abi.ts";
import type { Kernel } from "../kernel.ts";
import type { UserMemory } from "../memory/user-memory.ts";
import type { Process, Thread } from "../process.ts";

/** Who is making a system call. */
export interface Caller {
  readonly kernel: Kernel;
  readonly abi: Abi;
  readonly thread: Thread;
  readonly process: Process;
  readonly memory: UserMemory;
}

/** A call that may have to wait. Its methods can run while the CPU holds another thread. */
export interface Wait {
  /** The result, if the call can end now. */
  attempt(): number | undefined;
  readonly deadline?: number;
  /** The result at the deadline; 0 by default. */
  timedOut?(): number;
  /** Whether a handler with SA_RESTART makes the call start again. */
  readonly restarts?: boolean;
  /** Whether signals must wait until it ends. */
  readonly ignoresSignals?: boolean;
  /** The result when a signal comes, if it is not to be EINTR. */
  interrupted?(): number | undefined;
}

/** A call fails by throwing an `Errno`. One that returns nothing has returned 0. */
export interface Call {
  /**
   * A letter for each argument: `i` is an int, `o` an int shown in octal, `x` one shown in hexadecimal, `l` a long,
   * `u` an unsigned long, `p` a pointer, `s` one to a string, `b` one to as many bytes as the next argument says,
   * and `q` has 64 bits. A leading `!` says that the registers are not to get a result.
   */
  readonly signature: string;
  // biome-ignore lint/suspicious/noConfusingVoidType: many calls only succeed or fail.
  readonly serve: (caller: Caller, ...args: number[]) => number | Wait | void;
}

export type Calls = Readonly<Record<string, Call>>;

export function call(signature: string, serve: Call["serve"]): Call {
  return { signature, serve };
}

/** A call that has nothing to do here. */
export function accepted(signature: string): Call {
  return call(signature, () => 0);
}

/** What the engine asks of a CPU family. */
import type { CodeReader } from "./code-reader.ts";
import type { Builder } from "./ir/builder.ts";

/**
 * A CPU has up to four address spaces, such as user and kernel, each with its own soft TLB.
 * The low two bits of the mode name the current one. The other bits are the CPU's to define.
 */
export const SPACES = 4;
export const SPACE_MASK = SPACES - 1;

export enum Access {
  Read,
  Write,
  Fetch,
}

/** Virtual addresses that may all be read and written, and whose physical ones follow each other. See `windows.ts`. */
export interface Extent {
  /** Which window it is for. Two extents that hold at once have different ones. */
  readonly window: number;
  readonly start: number;
  readonly bytes: number;
}

/** A question to the MMU, and its answer. One object is used again and again, to keep refills cheap. */
export class Translation {
  /** The virtual address as two signed words. `high` is 0 where addresses have 32 bits. */
  low = 0;
  high = 0;
  access = Access.Read;
  space = 0;

  physical = 0;
  /** Whether a store to this page would also succeed, with nothing more for the MMU to do. Starts out false. */
  writable = false;
  /** Whether it outlives `SoftTlb.flushLocal`. Starts out false. */
  global = false;
  /** Whether the answer holds for the whole 4 KiB page. Starts out true. */
  cacheable = true;
  /** The extent that the page is part of, until the soft TLB is flushed. Only with `CpuContext.windows`. */
  extent: Extent | undefined = undefined;
}

/** The usual answers to `Guest.poll`. */
export const Readiness = { Idle: 0, Step: 1, Run: 2 ** 30 } as const;

export interface Guest {
  /** Runs before the first instruction of a block is decoded. */
  beginBlock(ir: Builder): void;
  /** Reads one instruction from `code`, and describes it to `ir`. The result may depend only on them and the mode. */
  decode(ir: Builder, code: CodeReader): void;
  /** The block is about to end between two instructions. Whatever the decoder is holding must go to registers. */
  suspend?(ir: Builder): void;
  /** Fills in the answer, or raises the guest's exception and returns false. */
  translate(translation: Translation): boolean;
  /** Raises the exception for an access that was marked `Aligned` and is not. */
  misaligned(translation: Translation): void;
  /**
   * Takes an interrupt if one is due, and returns how many instructions may run before it must be asked again.
   * It is also asked after `Engine.leave` and `Engine.poll`, and at other times that must make no difference.
   */
  poll(): number;
}

/** Thrown by a helper after `Engine.leave`, to abandon the instruction from any depth of calls. */
export const LEFT = Symbol("the instruction was left");

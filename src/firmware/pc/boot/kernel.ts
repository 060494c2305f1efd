import { MiB } from "../../../core/bits.ts";
import { UserError } from "../../../core/errors.ts";
import type { Program } from "../../../loaders/program.ts";
import type { BiosCall } from "../call.ts";

/** A kernel to be started with no boot loader. */
export interface KernelRequest {
  readonly program: Program;
  readonly commandLine: string;
  readonly initrd?: Uint8Array;
  readonly ramSize: number;
  /** For its random numbers. */
  readonly seed: Uint8Array;
}

/** What a boot protocol makes of a request: the bytes to put in memory, and how to enter them. */
export interface LoadedKernel {
  readonly pieces: readonly { readonly address: number; readonly bytes: Uint8Array }[];
  start(call: BiosCall): void;
}

export function checkRam({ program, initrd, ramSize }: KernelRequest, needed: number): void {
  if (needed <= ramSize) return;
  const what = initrd ? `${program.name} and its initrd need` : `${program.name} needs`;
  const least = Math.ceil(needed / MiB);
  throw new UserError(
    `${what} ${least} MiB of RAM, and the machine has ${ramSize / MiB}.\nRaise -M to at least ${least}.`,
  );
}

import { Type } from "../wasm/opcodes.ts";
import type { Register } from "./register.ts";

export const MAX_HELPER_PARAMS = 6;

/** An i32 reaches a helper as a signed number, and an i64 as an unsigned `bigint`, which is slower. */
type Native<T> = T extends Type.I64 ? bigint : number;
export type HelperType = Type.I32 | Type.I64;
export type HelperBody<P extends readonly HelperType[], R> = (
  ...args: { -readonly [K in keyof P]: Native<P[K]> }
) => R extends Type ? Native<R> : unknown;

export interface HelperOptions<R> {
  readonly result?: R;
  /** It reads and writes no `Register` and cannot fault, so registers may stay in locals across the call. */
  readonly pure?: boolean;
}

/** A TypeScript function that translated code calls. Its arguments and its result pass through registers. */
export class Helper<P extends readonly HelperType[] = readonly HelperType[], R = HelperType | undefined> {
  readonly result: R;
  readonly pure: boolean;
  private readonly body: (...args: (number | bigint)[]) => unknown;
  private readonly args: (number | bigint)[];

  constructor(
    readonly id: number,
    readonly params: P,
    options: HelperOptions<R>,
    body: HelperBody<P, R>,
    /** One for each parameter, in order, and the one for the result. */
    readonly inputs: readonly Register[],
    readonly output: Register,
  ) {
    this.result = options.result as R;
    this.pure = options.pure ?? false;
    this.body = body as typeof this.body;
    this.args = params.map(() => 0);
  }

  invoke(): void {
    const { params, inputs, args } = this;
    for (let i = 0; i < args.length; i++) args[i] = params[i] === Type.I32 ? inputs[i].low : inputs[i].big;
    const result = this.body(...args);
    if (this.result === Type.I32) this.output.low = result as number;
    else if (this.result === Type.I64) this.output.big = result as bigint;
  }
}

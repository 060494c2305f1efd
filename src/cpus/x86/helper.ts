import type { Type } from "../../dyntrans/index.ts";
import type { X86Cpu } from "./cpu.ts";

type HelperType = Type.I32 | Type.I64;
type Native<T> = T extends Type.I64 ? bigint : number;

/** A TypeScript function that instructions call. Each CPU hands it to its own engine when it is first needed. */
export interface X86Helper<P extends readonly HelperType[] = readonly HelperType[], R = HelperType | undefined> {
  readonly params: P;
  readonly body: (cpu: X86Cpu, ...args: never[]) => unknown;
  readonly options: { readonly result?: R; readonly pure?: boolean };
}

/** See `Engine.helper`. */
export function helper<const P extends readonly HelperType[], R extends HelperType | undefined = undefined>(
  params: P,
  body: (cpu: X86Cpu, ...args: { -readonly [K in keyof P]: Native<P[K]> }) => R extends Type ? Native<R> : unknown,
  options: X86Helper<P, R>["options"] = {},
): X86Helper<P, R> {
  return { params, body: body as unknown as X86Helper["body"], options };
}

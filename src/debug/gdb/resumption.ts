/** The actions of a `vCont` packet. */
import { UserError } from "../../core/errors.ts";
import { fromGdbSignal } from "./signals.ts";

export interface Resumption {
  /** The threads that run, each with the signal that it gets, or 0. */
  readonly signals: ReadonlyMap<number, number>;
  /** Whether the others stay where they are, and so do any that are yet to be born. */
  readonly isLocked: boolean;
  /** The thread that is to stop after one instruction. */
  readonly stepped: number | undefined;
}

/**
 * A thread takes the first action that names it, or names none.
 * @param threads With the one first that a step or a signal goes to, if its action names none.
 */
export function parseResumption(actions: string, threads: readonly number[]): Resumption {
  const signals = new Map<number, number>();
  let stepped: number | undefined;
  let isLocked = true;
  for (const action of actions.split(";")) {
    const [, verb, digits = "0", id = "-1"] = /^([cs](?!\w)|[CS])([\da-f]{2})?(?::(-1|[\da-f]+))?$/.exec(action) ?? [];
    const signal = fromGdbSignal(Number.parseInt(digits, 16));
    if (!verb || signal === undefined) throw new UserError(`the action "${action}" is not supported.`);
    const named = Number.parseInt(id, 16);
    const meant = threads.filter((thread) => !signals.has(thread) && (named <= 0 || thread === named));
    for (const thread of meant) signals.set(thread, thread === meant[0] ? signal : 0);
    if (verb.toLowerCase() === "s") stepped ??= meant[0];
    if (named <= 0) isLocked = false;
  }
  if (signals.size === 0) throw new UserError("there is no such thread.");
  return { signals, isLocked, stepped };
}

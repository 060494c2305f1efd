/** What a snapshot keeps of the serial ports' output, so that the viewer of a resumed run does not start blank. */
import type { Machine } from "../session/loop/machine.ts";

export function recentOutputOf({ board }: Machine): Uint8Array[] {
  return board.serialLines.map(({ output }) => output.since(0));
}

/** @param saved From a file, which need not have it. */
export function recallOutput({ board }: Machine, saved: unknown = []): void {
  if (!Array.isArray(saved) || !saved.every((bytes) => bytes instanceof Uint8Array)) {
    throw new Error("the serial ports' output is not bytes");
  }
  for (const [port, { output }] of board.serialLines.entries()) if (saved[port]) output.recall(saved[port]);
}

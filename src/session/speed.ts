/** `-N`, and the debugger's `ninstrs`. */
import { hex } from "../core/bits.ts";
import type { Log } from "../core/log.ts";

interface Reporter {
  readonly log: Log;
  onClose(cleanup: () => unknown): void;
}

const timers = new WeakMap<Reporter, NodeJS.Timeout>();

export function showsSpeed(session: Reporter): boolean {
  return timers.has(session);
}

/** Reports what `look` finds, every second in which something has run. Without `look`, it stops doing so. */
export function showSpeed(session: Reporter, look?: () => { instructions: number; pc: bigint }): void {
  clearInterval(timers.get(session));
  timers.delete(session);
  if (!look) return;
  let last = { ...look(), time: performance.now() };
  const timer = setInterval(() => {
    const now = { ...look(), time: performance.now() };
    const millions = (now.instructions - last.instructions) / (now.time - last.time) / 1000;
    if (millions > 0)
      session.log.warn(`${now.instructions} instructions, ${millions.toFixed(1)} million a second, pc ${hex(now.pc)}`);
    last = now;
  }, 1000).unref();
  timers.set(session, timer);
  session.onClose(() => clearInterval(timer));
}

import { MILLISECOND, type Timer } from "../core/clock.ts";
import { endingOf } from "./ending.ts";
import type { Guest } from "./guest.ts";

/** How far one machine's clock gets ahead of the others', when they take turns. */
const TURN = MILLISECOND;
const EVENT_LOOP_INTERVAL_MS = 4;

/** Whether a machine stopped because someone paused it, or it came to its limit, rather than because it ended. */
async function runOne(guest: Guest, limit: number): Promise<boolean> {
  guest.ending = endingOf(await guest.machine.run(limit));
  return guest.ending === undefined;
}

/** The clocks alone say whose turn it is, so machines that resume from a snapshot go on in the same order. */
function roundOf({ ending, machine }: Guest): number {
  return ending ? Infinity : Math.floor(machine.board.clock.now() / TURN);
}

/** Runs the machines of a session together. */
export class Scheduler {
  private readonly turnEnds: Timer[] | undefined;
  private turnIsOver = false;
  private interrupted = false;

  constructor(private readonly guests: readonly Guest[]) {
    // Machines whose time is counted take turns by their own clocks, so that what they say to each other repeats.
    if (guests.length > 1 && guests.every(({ machine }) => machine.board.setup.countedTime)) {
      this.turnEnds = guests.map(({ machine }) =>
        machine.board.clock.timer(() => {
          this.turnIsOver = true;
          machine.pause();
        }),
      );
    }
  }

  /** Returns when all have ended, when one is paused, or when one's instruction count has come to its limit. */
  async run(limitOf: (guest: Guest) => number): Promise<void> {
    this.interrupted = false;
    if (this.turnEnds) return this.takeTurns(this.turnEnds, limitOf);
    const running = this.guests.filter((guest) => !guest.ending);
    await Promise.all(
      running.map(async (guest) => {
        if (!this.interrupted && (await runOne(guest, limitOf(guest)))) this.interrupt();
      }),
    );
  }

  /** Makes `run` return after the current instruction. */
  interrupt(): void {
    this.interrupted = true;
    for (const { machine } of this.guests) machine.pause();
  }

  private async takeTurns(turnEnds: readonly Timer[], limitOf: (guest: Guest) => number): Promise<void> {
    let yieldAt = performance.now() + EVENT_LOOP_INTERVAL_MS;
    while (!this.interrupted && this.guests.some((guest) => !guest.ending)) {
      const rounds = this.guests.map(roundOf);
      const turn = rounds.indexOf(Math.min(...rounds));
      const guest = this.guests[turn];
      turnEnds[turn].at((rounds[turn] + 1) * TURN);
      this.turnIsOver = false;
      if ((await runOne(guest, limitOf(guest))) && !this.turnIsOver) return;
      if (performance.now() < yieldAt) continue;
      await new Promise(setImmediate);
      yieldAt = performance.now() + EVENT_LOOP_INTERVAL_MS;
    }
  }
}

/** `-v`, `-N` and `--stats`. */
import type { RunOptions } from "../config/spec.ts";
import { hex, MiB } from "../core/bits.ts";
import { SECOND } from "../core/clock.ts";
import type { Output } from "../files/output.ts";
import type { Ending } from "./ending.ts";
import type { Hooks } from "./feature.ts";
import type { Guest } from "./guest.ts";
import type { Session } from "./session.ts";
import { showSpeed } from "./speed.ts";

const STATS_VERSION = 1;

export function reports({ verbose, showSpeed: showsSpeed, stats }: RunOptions): Hooks {
  let statsFile: Output | undefined;
  return {
    attach(session) {
      if (verbose) for (const guest of session.guests) session.log.info(describe(guest));
      if (showsSpeed) reportSpeed(session);
      if (stats !== undefined) statsFile = session.files.claim(stats, "the statistics");
    },
    begin: () => statsFile?.clear(),
    finish: (session, ending) => statsFile?.write(`${JSON.stringify(statistics(session, ending), undefined, 2)}\n`),
  };
}

function instructionsOf({ guests }: Session): number {
  return guests.reduce((sum, { machine }) => sum + machine.instructions, 0);
}

function describe({ name, machine: { board }, drives }: Guest): string {
  const [{ model, bigEndian, pc }] = board.cpus;
  const cpus = `${board.cpus.length} x ${model}, ${bigEndian ? "big" : "little"}-endian`;
  return [
    `${name}: ${cpus}, ${board.ram.size / MiB} MiB of RAM, starting at ${hex(pc)}`,
    ...board.setup.programs.map((program) => `  ${program.format}: ${program.name}`),
    ...drives.map(({ medium, id, path, disk }) => {
      return `  ${medium} ${id}: ${path}, ${disk.size} bytes${disk.readOnly ? ", read-only" : ""}`;
    }),
  ].join("\n");
}

function reportSpeed(session: Session): void {
  const { board } = session.guests[0].machine;
  showSpeed(session, () => ({ instructions: instructionsOf(session), pc: board.currentCpu().pc }));
}

function statistics(session: Session, { reason, status }: Ending): object {
  const engine: Record<string, number> = {};
  for (const cpu of session.guests.flatMap(({ machine }) => machine.board.cpus)) {
    for (const [name, count] of Object.entries(cpu.statistics)) engine[name] = (engine[name] ?? 0) + count;
  }
  return {
    version: STATS_VERSION,
    reason,
    status,
    instructions: instructionsOf(session),
    seconds: session.seconds,
    guestSeconds: session.guests[0].machine.board.clock.now() / SECOND,
    peakMemoryMiB: Math.round(process.resourceUsage().maxRSS / 1024),
    engine,
  };
}

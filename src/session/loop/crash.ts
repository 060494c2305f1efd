import { hex } from "../../core/bits.ts";
import { type Cpu, describeEvent } from "../../core/cpu.ts";
import { Symbols } from "../../core/symbols.ts";
import type { Program } from "../../loaders/program.ts";

/** Adds to the reason for a crash a line for each step by which a CPU came to it, with the programs' symbols. */
export function explainCrash(reason: string, cpu: Cpu, programs: readonly Program[]): string {
  const symbols = Symbols.for(
    cpu,
    programs.flatMap((program) => program.symbols),
  );
  const label = (address: bigint): string => {
    const name = symbols.near(address);
    return name ? `${hex(address)} <${name}>` : hex(address);
  };
  const trail = cpu.trail();
  const isNews = symbols.near(cpu.pc) !== undefined && trail.at(-1)?.address !== cpu.pc;
  const events = isNews ? [...trail, { what: "stopped", address: cpu.pc }] : trail;
  return [reason, ...events.map((event) => describeEvent(event, label))].join("\n  ");
}

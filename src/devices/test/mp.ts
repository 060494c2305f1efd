import { joinWords, lowWord } from "../../core/bits.ts";
import type { Device, IoRegion } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import type { Log } from "../../core/log.ts";
import type { Power } from "../../core/power.ts";
import type { Random } from "../../core/random.ts";
import { defineState } from "../../core/state.ts";
import { anyWidthRegisters } from "./registers.ts";

/** A CPU, as the `mp` device controls it. */
export interface Processor {
  readonly ipi: InterruptLine;
  cycles(): number;
  setPaused(paused: boolean): void;
  /** Sets the program counter and the stack pointer. Each is as the guest wrote it, with 32 bits or with 64. */
  prepare(pc: bigint, stack: bigint): void;
}

export interface MultiprocessorWiring {
  readonly processors: readonly Processor[];
  /** The index of the CPU that is making the access. */
  readonly current: () => number;
  readonly memoryBytes: number;
  /** Where a CPU starts until the guest says otherwise. */
  readonly startup: { readonly pc: bigint; readonly stack: bigint };
  readonly random: Random;
  readonly power: Power;
  readonly log: Log;
}

/** Further interrupts to a CPU that has this many waiting are lost. */
const MAX_WAITING_IPIS = 4096;

/** The test machines' multiprocessor controller, `mp`. */
export class TestMultiprocessor implements Device {
  readonly state;
  readonly registers: IoRegion;

  constructor(private readonly wiring: MultiprocessorWiring) {
    const { processors, current, memoryBytes, startup, random, log } = wiring;
    const state = defineState(1, { ...startup, ipis: processors.map((): number[] => []) });
    this.state = state;
    this.registers = anyWidthRegisters("mp", log, 0x100, {
      0x00: { name: "WHOAMI", read: current },
      0x10: { name: "NCPUS", read: () => processors.length },
      0x20: { name: "STARTUPCPU", write: (cpu) => this.start(lowWord(cpu)) },
      0x30: { name: "STARTUPADDR", write: (pc) => (state.pc = pc) },
      0x40: { name: "PAUSE_ADDR", write: () => {} },
      0x50: { name: "PAUSE_CPU", write: (cpu) => this.pauseAllBut(lowWord(cpu)) },
      0x60: { name: "UNPAUSE_CPU", write: (cpu) => processors[lowWord(cpu)]?.setPaused(false) },
      0x70: { name: "STARTUPSTACK", write: (stack) => (state.stack = stack) },
      0x80: { name: "HARDWARE_RANDOM", read: () => joinWords(random.next(), random.next()) },
      0x90: { name: "MEMORY", read: () => memoryBytes },
      0xa0: { name: "IPI_ONE", write: (request) => this.send(request, "named") },
      0xb0: { name: "IPI_MANY", write: (request) => this.send(request, "others") },
      0xc0: { name: "IPI_READ", read: () => this.take(1), write: () => this.take(MAX_WAITING_IPIS) },
      0xd0: { name: "NCYCLES", read: () => processors[current()].cycles() },
    });
  }

  private start(index: number): void {
    const processor = this.wiring.processors[index];
    processor?.prepare(this.state.pc, this.state.stack);
    processor?.setPaused(false);
  }

  private pauseAllBut(spared: number): void {
    const { processors, power } = this.wiring;
    for (const [index, processor] of processors.entries()) if (index !== spared) processor.setPaused(true);
    // Only a CPU can wake another, so the run is over.
    if (spared >= processors.length) power.off();
  }

  /** The request has a CPU in its low 16 bits, and the interrupt's number above them. */
  private send(request: bigint, to: "named" | "others"): void {
    const named = lowWord(request) & 0xffff;
    for (const [index, waiting] of this.state.ipis.entries()) {
      if ((index === named) !== (to === "named")) continue;
      if (waiting.length < MAX_WAITING_IPIS) waiting.push(lowWord(request >> 16n));
      this.wiring.processors[index].ipi.set(true);
    }
  }

  /** Removes interrupts from the current CPU's queue, and returns the first. */
  private take(count: number): number {
    const index = this.wiring.current();
    const waiting = this.state.ipis[index];
    const [first = 0] = waiting.splice(0, count);
    this.wiring.processors[index].ipi.set(waiting.length > 0);
    return first;
  }
}

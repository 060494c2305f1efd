/** The messages that local APICs and I/O APICs exchange (Intel SDM 3, 10.6). */
import { bits } from "../../core/bits.ts";

export enum Delivery {
  Fixed = 0,
  LowestPriority = 1,
  Smi = 2,
  Nmi = 4,
  Init = 5,
  StartUp = 6,
  /** The vector comes from an 8259. */
  External = 7,
}

/** The bits that the command register, the local vector table and the redirection table have in common. */
export enum Entry {
  Vector = 0xff,
  Delivery = 0x700,
  Logical = 1 << 11,
  ActiveLow = 1 << 13,
  /** In the command register, this bit tells an assertion from a de-assertion. */
  RemoteIrr = 1 << 14,
  LevelTriggered = 1 << 15,
  Masked = 1 << 16,
}

export function deliveryOf(entry: number): Delivery {
  return bits(entry, 10, 8);
}

/** A local APIC, as the bus sees it. */
export interface ApicAgent {
  readonly taskPriority: number;
  isDestination(destination: number, logical: boolean): boolean;
  accept(entry: number): void;
}

export class ApicBus {
  readonly agents: ApicAgent[] = [];
  /** Hears that a CPU has finished with a level-triggered interrupt. */
  endOfInterrupt: (vector: number) => void = () => {};

  send(entry: number, destination: number): void {
    const logical = (entry & Entry.Logical) !== 0;
    this.sendTo(
      entry,
      this.agents.filter((agent) => agent.isDestination(destination, logical)),
    );
  }

  sendTo(entry: number, targets: readonly ApicAgent[]): void {
    if (deliveryOf(entry) === Delivery.LowestPriority && targets.length > 1) {
      targets.reduce((best, other) => (other.taskPriority < best.taskPriority ? other : best)).accept(entry);
    } else {
      for (const target of targets) target.accept(entry);
    }
  }
}

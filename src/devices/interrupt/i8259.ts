import { type IoRegion, registers8 } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import { defineState, type Stateful } from "../../core/state.ts";
import { lowestBit } from "./bitmap.ts";

enum Icw1 {
  NeedsIcw4 = 0x01,
  Single = 0x02,
  Select = 0x10,
}

enum Icw4 {
  AutoEoi = 0x02,
  SpecialFullyNested = 0x10,
}

enum Ocw2 {
  Eoi = 0x20,
  Specific = 0x40,
  Rotate = 0x80,
}

enum Ocw3 {
  ReadIsr = 0x01,
  ReadRegister = 0x02,
  Poll = 0x04,
  Select = 0x08,
  SpecialMask = 0x20,
  SetSpecialMask = 0x40,
}

const NONE = -1;
const CASCADE = 2;
const SPURIOUS = 7;
const POLL_REQUEST = 0x80;
/** IRQ 0, 1, 2, 8 and 13 are always edge-triggered. */
const ELCR_BITS = { master: 0xf8, slave: 0xde };

function powerOnChip() {
  return {
    inputs: 0,
    irr: 0,
    isr: 0,
    imr: 0,
    elcr: 0,
    vector: 0,
    icw1: 0,
    icw4: 0,
    /** Which initialisation word comes next, or 0. */
    nextIcw: 0,
    /** The input that has the highest priority. */
    highest: 0,
    rotateOnAutoEoi: false,
    specialMask: false,
    readIsr: false,
    poll: false,
  };
}

type Chip = ReturnType<typeof powerOnChip>;

/**
 * Two Intel 8259A interrupt controllers, cascaded as in the PC/AT, with the PIIX's edge/level control registers.
 * An edge stays requested after its line has dropped, so a device may pulse its line in no time at all.
 */
export class I8259Pair implements Stateful {
  readonly state = defineState(1, { master: powerOnChip(), slave: powerOnChip(), raised: false as boolean });

  readonly master = this.chipRegisters(this.state.master);
  readonly slave = this.chipRegisters(this.state.slave);
  readonly elcr = registers8(2, {
    0: { name: "ELCR1", read: () => this.state.master.elcr, write: (value) => this.setElcr("master", value) },
    1: { name: "ELCR2", read: () => this.state.slave.elcr, write: (value) => this.setElcr("slave", value) },
  });

  constructor(private readonly output: InterruptLine) {}

  /** Input IRQ 0 to 15. */
  line(irq: number): InterruptLine {
    const chip = irq < 8 ? this.state.master : this.state.slave;
    const bit = 1 << (irq & 7);
    return {
      set: (raised) => {
        if (raised === ((chip.inputs & bit) !== 0)) return;
        chip.inputs ^= bit;
        if (raised) chip.irr |= bit;
        else chip.irr &= ~(bit & chip.elcr);
        this.update();
      },
    };
  }

  /** The interrupt acknowledge cycle. Returns the vector. */
  acknowledge(): number {
    const { master, slave } = this.state;
    const input = this.accept(master);
    const [chip, level] = input === CASCADE ? [slave, this.accept(slave)] : [master, input];
    this.update();
    return chip.vector + (level === NONE ? SPURIOUS : level);
  }

  private chipRegisters(chip: Chip): IoRegion {
    return registers8(2, {
      0: {
        name: "ICW1/OCW2/OCW3",
        read: () => this.read(chip, chip.readIsr ? chip.isr : chip.irr),
        write: (value) => this.command(chip, value),
      },
      1: { name: "ICW2-4/OCW1", read: () => this.read(chip, chip.imr), write: (value) => this.data(chip, value) },
    });
  }

  private read(chip: Chip, register: number): number {
    if (!chip.poll) return register;
    chip.poll = false;
    const level = this.accept(chip);
    this.update();
    return level === NONE ? 0 : POLL_REQUEST | level;
  }

  private command(chip: Chip, value: number): void {
    if (value & Icw1.Select) {
      const { inputs, elcr, vector } = chip;
      Object.assign(chip, powerOnChip(), { inputs, elcr, vector, irr: inputs & elcr, icw1: value, nextIcw: 2 });
    } else if (value & Ocw3.Select) {
      chip.poll = (value & Ocw3.Poll) !== 0;
      if (value & Ocw3.ReadRegister) chip.readIsr = (value & Ocw3.ReadIsr) !== 0;
      if (value & Ocw3.SetSpecialMask) chip.specialMask = (value & Ocw3.SpecialMask) !== 0;
    } else if (value & (Ocw2.Eoi | Ocw2.Specific)) {
      const level = value & Ocw2.Specific ? value & 7 : firstOf(chip, unmaskedInService(chip));
      if (level !== NONE && value & Ocw2.Eoi) chip.isr &= ~(1 << level);
      if (level !== NONE && value & Ocw2.Rotate) chip.highest = (level + 1) & 7;
    } else {
      chip.rotateOnAutoEoi = (value & Ocw2.Rotate) !== 0;
    }
    this.update();
  }

  private data(chip: Chip, value: number): void {
    if (chip.nextIcw === 0) {
      chip.imr = value;
    } else {
      if (chip.nextIcw === 2) chip.vector = value & ~7;
      if (chip.nextIcw === 4) chip.icw4 = value;
      if (chip.nextIcw === 2 && !(chip.icw1 & Icw1.Single)) chip.nextIcw = 3;
      else chip.nextIcw = chip.nextIcw < 4 && chip.icw1 & Icw1.NeedsIcw4 ? 4 : 0;
    }
    this.update();
  }

  private setElcr(name: "master" | "slave", value: number): void {
    const chip = this.state[name];
    chip.elcr = value & ELCR_BITS[name];
    chip.irr = (chip.irr & ~chip.elcr) | (chip.inputs & chip.elcr);
    this.update();
  }

  /** The request that outranks everything in service, if there is one. */
  private pending(chip: Chip): number {
    const request = firstOf(chip, chip.irr & ~chip.imr);
    if (request === NONE) return NONE;
    let blocking = unmaskedInService(chip);
    if (chip === this.state.master && chip.icw4 & Icw4.SpecialFullyNested && request === CASCADE) {
      blocking &= ~(1 << CASCADE);
    }
    const bit = 1 << request;
    return blocking & bit || firstOf(chip, blocking | bit) !== request ? NONE : request;
  }

  private accept(chip: Chip): number {
    const level = this.pending(chip);
    if (level === NONE) return NONE;
    chip.irr &= ~((1 << level) & ~chip.elcr);
    if (!(chip.icw4 & Icw4.AutoEoi)) chip.isr |= 1 << level;
    else if (chip.rotateOnAutoEoi) chip.highest = (level + 1) & 7;
    return level;
  }

  private update(): void {
    const { master, slave } = this.state;
    if (this.pending(slave) === NONE) master.irr &= ~(1 << CASCADE);
    else master.irr |= 1 << CASCADE;
    const raised = this.pending(master) !== NONE;
    if (raised === this.state.raised) return;
    this.state.raised = raised;
    this.output.set(raised);
  }
}

function unmaskedInService(chip: Chip): number {
  return chip.specialMask ? chip.isr & ~chip.imr : chip.isr;
}

/** The input of the highest priority among `inputs`. */
function firstOf({ highest }: Chip, inputs: number): number {
  if (inputs === 0) return NONE;
  const rotated = (inputs | (inputs << 8)) >> highest;
  return (lowestBit(rotated) + highest) & 7;
}

import type { Bus } from "../../core/bus.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import type { X86 } from "../../cpus/x86/interface.ts";
import { ApicBus } from "../../devices/interrupt/apic-bus.ts";
import { banked } from "../../devices/interrupt/banked.ts";
import { I8259Pair } from "../../devices/interrupt/i8259.ts";
import { IoApic } from "../../devices/interrupt/io-apic.ts";
import { LocalApic } from "../../devices/interrupt/local-apic.ts";
import { IO_APIC, ioApicPin, LOCAL_APIC, Port } from "../../firmware/pc/layout.ts";
import type { Board } from "../board.ts";

/** One wire that reaches all of `lines`. */
export function fanOut(lines: readonly InterruptLine[]): InterruptLine {
  return {
    set(raised) {
      for (const line of lines) line.set(raised);
    },
  };
}

/** Adds the 8259s, the I/O APIC and each CPU's local APIC. Returns the ISA interrupts, which reach both of the first. */
export function addInterruptControllers(board: Board, cpus: readonly X86[], io: Bus): (irq: number) => InterruptLine {
  const bus = new ApicBus();
  const apics = cpus.map((cpu, id) => {
    const apic = new LocalApic(board.clock, board.log, { id, cpu, bus, acknowledgeExternal: () => pic.acknowledge() });
    cpu.interruptSource = apic;
    return board.add(apic);
  });
  board.bus.map(
    LOCAL_APIC,
    banked(apics, () => board.cpus.indexOf(board.currentCpu())),
  );

  const ioApic = board.map(IO_APIC, new IoApic(bus));
  const pic: I8259Pair = board.add(new I8259Pair(fanOut([apics[0].lint0, ioApic.input(0)])));
  io.map(Port.Pic1, pic.master);
  io.map(Port.Pic2, pic.slave);
  io.map(Port.EdgeLevel, pic.elcr);
  return (irq) => fanOut([pic.line(irq), ioApic.input(ioApicPin(irq))]);
}

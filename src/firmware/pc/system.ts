/** INT 15h: memory, the A20 gate and waiting. */
import { KiB, MiB } from "../../core/bits.ts";
import { MICROSECOND } from "../../core/clock.ts";
import { Flag, Seg } from "../../cpus/x86/interface.ts";
import type { BiosCall, Functions } from "./call.ts";
import { blocksAbove16MiB } from "./cmos.ts";
import type { PcHardware } from "./hardware.ts";
import { HIGH_MEMORY, memoryMap, Port } from "./layout.ts";
import { farPointer, linear, pack, u32, u64 } from "./pack.ts";
import { CONFIGURATION_TABLE } from "./system-rom.ts";
import type { Waiting } from "./waiting.ts";

export const UNSUPPORTED = 0x86;
const SMAP = 0x534d_4150;
const RANGE_SIZE = 20;
const A20_GATE = 0x02;
/** Both the keyboard controller and port 92h switch it. */
const A20_METHODS = 3;
const WAIT_OVER = 0x80;

/** Where function 87h finds its two descriptors. */
enum MoveTable {
  Source = 0x10,
  Destination = 0x18,
}

export class SystemServices {
  /** Part of the BIOS's state. */
  readonly state;

  readonly functions: Functions = {
    0x24: a20Gate,
    // These are there to be hooked. The carry flag stays set to say that the key is to be processed.
    0x4f: () => {},
    0x80: succeed,
    0x81: succeed,
    0x82: succeed,
    0x85: succeed,
    0x90: succeed,
    0x91: succeed,
    0x83: (call) => this.setEvent(call),
    0x86: (call) => {
      if (this.waiting.elapsed(call, interval(call))) succeed(call);
    },
    0x87: moveBlock,
    0x88: (call) => {
      call.regs.ax = Math.min(this.hardware.ramSize - HIGH_MEMORY, 63 * MiB) / KiB;
      call.returnFlag(Flag.CF, false);
    },
    0xc0: (call) => {
      call.returnPointer("bx", CONFIGURATION_TABLE);
      succeed(call);
    },
    0xc1: (call) => {
      call.cpu.setRealSegment(Seg.ES, call.bda.extendedSegment);
      call.returnFlag(Flag.CF, false);
    },
    0xe8: (call) => {
      if (call.regs.al === 0x01) this.memorySizes(call);
      else if (call.regs.al === 0x20) this.memoryRange(call);
      else {
        call.missing("BIOS interrupt 0x15,", call.regs.ax);
        call.returnStatus(UNSUPPORTED);
      }
    },
  };

  constructor(
    private readonly hardware: PcHardware,
    private readonly waiting: Waiting,
    { bda, memory }: BiosCall,
  ) {
    const event = hardware.clock.timer(() => {
      const flag = linear(bda.waitFlagPointer);
      memory.write(flag, 1, memory.read(flag, 1) | WAIT_OVER);
    });
    this.state = { event };
  }

  private setEvent(call: BiosCall): void {
    const { event } = this.state;
    const { regs, bda, cpu } = call;
    if (regs.al === 0 && event.pending) {
      call.returnStatus(UNSUPPORTED);
      return;
    }
    bda.waitFlagPointer = farPointer(cpu.segment(Seg.ES).selector, regs.bx);
    event.at(regs.al === 0 ? this.hardware.clock.now() + interval(call) : Infinity);
    succeed(call);
  }

  private memorySizes(call: BiosCall): void {
    const { regs } = call;
    const { ramSize } = this.hardware;
    regs.ax = regs.cx = (Math.min(ramSize, 16 * MiB) - HIGH_MEMORY) / KiB;
    regs.bx = regs.dx = blocksAbove16MiB(ramSize);
    call.returnFlag(Flag.CF, false);
  }

  /** ACPI 6.4, section 15.1. */
  private memoryRange(call: BiosCall): void {
    const { regs, memory } = call;
    const ranges = memoryMap(this.hardware.ramSize);
    const range = ranges[regs.bx];
    if (regs.edx !== SMAP || regs.ecx < RANGE_SIZE || !range) {
      call.returnStatus(UNSUPPORTED);
      return;
    }
    memory.writeBytes(call.address(Seg.ES, regs.di), pack(u64(range.start, range.size), u32(range.type)));
    regs.eax = SMAP;
    regs.ebx = (regs.bx + 1) % ranges.length;
    regs.ecx = RANGE_SIZE;
    call.returnFlag(Flag.CF, false);
  }
}

function succeed(call: BiosCall): void {
  call.returnStatus(0);
}

function interval({ regs }: BiosCall): number {
  return (regs.cx * 0x1_0000 + regs.dx) * MICROSECOND;
}

function a20Gate(call: BiosCall): void {
  const { regs } = call;
  const control = call.in(Port.SystemControlA);
  call.returnStatus(regs.al > 3 ? UNSUPPORTED : 0);
  if (regs.al <= 1) call.out(Port.SystemControlA, regs.al ? control | A20_GATE : control & ~A20_GATE);
  else if (regs.al === 2) regs.al = control & A20_GATE ? 1 : 0;
  else if (regs.al === 3) regs.bx = A20_METHODS;
}

/** Copies between physical addresses, whatever the A20 gate says. */
function moveBlock(call: BiosCall): void {
  const { regs, memory, bus } = call;
  const [source, destination] = [MoveTable.Source, MoveTable.Destination].map((offset) => {
    const descriptor = call.address(Seg.ES, regs.si + offset);
    return (memory.read(descriptor + 2, 4) & 0xff_ffff) + memory.read(descriptor + 7, 1) * 2 ** 24;
  });
  const block = new Uint8Array(2 * regs.cx);
  if (!bus.readBytes(source, block) || !bus.writeBytes(destination, block)) {
    for (let i = 0; i < block.length; i += 2) bus.write(destination + i, 2, bus.read(source + i, 2));
  }
  succeed(call);
  call.returnFlag(Flag.ZF, true);
}

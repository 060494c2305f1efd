/** An x86 CPU with just enough tables to show what a few bytes of code do. Every handler is one HLT in ring 0. */
import { Bus } from "../../src/core/bus.ts";
import { X86Cpu } from "../../src/cpus/x86/cpu.ts";
import { enterFlatMode } from "../../src/cpus/x86/flat-mode.ts";
import { Gpr, Seg } from "../../src/cpus/x86/interface.ts";
import { cpuContext, TIERS } from "./hardware.ts";

export const At = {
  gdt: 0x1000,
  idt: 0x2000,
  tss: 0x3000,
  handlers: 0x4000,
  kernelStack: 0x6000,
  stack: 0x7000,
  code: 0x8000,
  data: 0x9000,
  tables: 0x10000,
};

/** `spare` and the selectors above it are for tests to fill. */
export const Sel = {
  code32: 0x08,
  code: 0x10,
  data: 0x18,
  user32: 0x23,
  userData: 0x2b,
  user64: 0x33,
  tss: 0x38,
  spare: 0x48,
};

/** Access bytes of descriptors, with DPL 0. `RING3` raises it. */
export const Kind = {
  code: 0x9a,
  data: 0x92,
  readOnly: 0x90,
  expandDown: 0x96,
  ldt: 0x82,
  tss: 0x89,
  callGate: 0x8c,
  taskGate: 0x85,
  interruptGate: 0x8e,
  trapGate: 0x8f,
};
export const RING3 = 0x60;

/** Hexadecimal bytes. What follows a semicolon on a line is a comment. */
export function bytesOf(listing) {
  return Buffer.from(listing.replace(/;.*/g, "").replace(/\s/g, ""), "hex");
}

export class Rig {
  ports = new Bus();

  /** @param bits 16 for real mode. In 64-bit mode the first 2 MiB are mapped to themselves, for everyone. */
  constructor(bits, { cpl = 0, tier = "interpreter", index = 0 } = {}) {
    this.bits = bits;
    this.context = cpuContext({ index, ...TIERS[tier] });
    this.bus = this.context.bus;
    this.cpu = new X86Cpu(this.context, { ports: this.ports });
    this.context.ram.write(At.handlers, new Uint8Array(256).fill(0xf4));
    if (bits === 16) this.enterRealMode();
    else this.enterProtectedMode(cpl);
    this.cpu.write(Gpr.SP, 4, At.stack);
  }

  enterRealMode() {
    for (let vector = 0; vector < 256; vector++) this.bus.write(4 * vector, 4, At.handlers + vector);
    this.cpu.setRealSegment(Seg.CS, 0);
  }

  enterProtectedMode(cpl) {
    const { cpu, bus, bits } = this;
    const size = bits === 64 ? 0xa : 0xc;
    this.segment(Sel.code32, Kind.code);
    this.segment(Sel.code, Kind.code, { flags: size });
    this.segment(Sel.data, Kind.data);
    this.segment(Sel.user32, Kind.code | RING3);
    this.segment(Sel.userData, Kind.data | RING3);
    this.segment(Sel.user64, Kind.code | RING3, { flags: 0xa });
    this.segment(Sel.tss, Kind.tss, { base: At.tss, limit: 0xff, flags: 0 });
    bus.write(At.tss + 4, 4, At.kernelStack);
    if (bits === 32) bus.write(At.tss + 8, 4, Sel.data);
    bus.write(At.tss + 0x66, 2, 0x100);
    for (let vector = 0; vector < 64; vector++) this.handler(vector, Kind.interruptGate);
    if (bits === 64) {
      for (const level of [0, 1, 2]) bus.write(At.tables + 0x1000 * level, 4, (At.tables + 0x1000 * (level + 1)) | 7);
      for (let page = 0; page < 512; page++) this.mapPage(page << 12, BigInt(page << 12) | 7n);
      cpu.setControl(3, BigInt(At.tables));
    }
    cpu.setSegment(Seg.GDTR, { selector: 0, base: BigInt(At.gdt), limit: 0xff, attributes: 0 });
    cpu.setSegment(Seg.IDTR, { selector: 0, base: BigInt(At.idt), limit: 16 * bits - 1, attributes: 0 });
    enterFlatMode(cpu, bits, cpl, 0n);
    cpu.segments.loadTaskRegister(Sel.tss);
  }

  /** Sets the last-level entry of a page in 64-bit mode. */
  mapPage(address, entry) {
    this.bus.write64(this.entryOf(address), entry);
  }

  entryOf(address) {
    return At.tables + 0x3000 + 8 * (address >> 12);
  }

  /** @param flags G, D/B, L and AVL. */
  segment(selector, access, { base = 0, limit = 0xfffff, flags = 0xc } = {}) {
    const at = At.gdt + (selector & ~7);
    this.bus.write(at, 4, (base << 16) | (limit & 0xffff));
    this.bus.write(
      at + 4,
      4,
      (base & 0xff00_0000) | (flags << 20) | (limit & 0xf0000) | (access << 8) | ((base >> 16) & 0xff),
    );
  }

  /** @param extra The parameter count, or the entry of the interrupt stack table. */
  gate(at, access, selector, offset, extra = 0) {
    this.bus.write(at, 4, (selector << 16) | (offset & 0xffff));
    this.bus.write(at + 4, 4, (offset & 0xffff_0000) | (access << 8) | extra);
  }

  handler(vector, access, { selector = Sel.code, offset = At.handlers + vector, extra = 0 } = {}) {
    this.gate(At.idt + (vector * this.bits) / 4, access, selector, offset, extra);
  }

  put(address, listing) {
    this.context.ram.write(address, bytesOf(listing));
  }

  /** Loads code that ends in UD2, and points the CPU at it. */
  load(listing) {
    this.put(At.code, `${listing}\n0f0b`);
    this.end = At.code + bytesOf(listing).length;
    this.cpu.pc = BigInt(At.code);
    this.cpu.halted = false;
  }

  /** Runs to a handler. Returns "end" if the code ran to its end, or else the vector that was taken. */
  run(listing) {
    if (listing !== undefined) this.load(listing);
    this.cpu.run(100_000);
    const vector = Number(this.cpu.pc) - At.handlers - 1;
    if (!this.cpu.halted || vector < 0 || vector > 255) throw new Error(`lost at ${this.cpu.pc.toString(16)}`);
    return vector === 6 && this.stack(1)[0] === this.end ? "end" : vector;
  }

  /** The words on top of the stack. */
  stack(count) {
    const size = this.bits / 8;
    const top = this.cpu.read(Gpr.SP, 4);
    return Array.from({ length: count }, (_, i) => this.bus.read(top + size * i, Math.min(size, 4)));
  }

  /** Runs code that is to fault. Returns the vector, the error code, and where in the code it happened. */
  fault(listing) {
    const vector = this.run(listing);
    const [errorCode, ip] = this.stack(2);
    return { vector, errorCode, at: ip - At.code };
  }
}

import type { Bus } from "../../core/bus.ts";
import { type Clock, MICROSECOND } from "../../core/clock.ts";
import { type Device, registers32 } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import type { NetworkLink } from "../../core/network.ts";
import { defineState } from "../../core/state.ts";
import { ADDRESS_LENGTH, crcRegister, withCheckSequence } from "./ethernet.ts";

enum Csr0 {
  INIT = 0x0001,
  STRT = 0x0002,
  STOP = 0x0004,
  TXON = 0x0010,
  RXON = 0x0020,
  INEA = 0x0040,
  INTR = 0x0080,
  IDON = 0x0100,
  TINT = 0x0200,
  RINT = 0x0400,
  MERR = 0x0800,
  BABL = 0x4000,
  ERR = 0x8000,
}

enum Mode {
  DRX = 0x0001,
  DTX = 0x0002,
  LOOP = 0x0004,
  PROM = 0x8000,
}

/** The second word of a descriptor. Its low byte is the top of the buffer's address. */
enum Flag {
  ENP = 0x0100,
  STP = 0x0200,
  BUFF = 0x0400,
  ERR = 0x4000,
  OWN = 0x8000,
}

/** Offsets in the initialisation block, and in a descriptor. */
const INIT_BLOCK = { mode: 0, address: 2, filter: 8, receiveRing: 16, transmitRing: 20, size: 24 };
const DESCRIPTOR = { address: 0, flags: 2, length: 4, status: 6, size: 8 };

const ERRORS = Csr0.MERR | Csr0.BABL;
const EVENTS = Csr0.IDON | Csr0.TINT | Csr0.RINT | ERRORS;
/** BUFF and UFLO, in the last word of a transmit descriptor. */
const UNDERFLOW = 0xc000;
const LONGEST_FRAME = 1518;
const POLL_INTERVAL = 1600 * MICROSECOND;

function powerOnRing() {
  return { base: 0, length: 1, index: 0 };
}

type Ring = ReturnType<typeof powerOnRing>;

/** AMD Am7990 LANCE Ethernet controller. A frame for which there is no buffer waits for one, rather than being missed. */
export class Am7990 implements Device {
  readonly state;

  readonly registers = registers32(8, {
    0: { name: "RDP", read: () => this.readCsr(), write: (value) => this.writeCsr(value & 0xffff) },
    4: { name: "RAP", read: () => this.state.selected, write: (value) => (this.state.selected = value & 3) },
  });

  constructor(
    private readonly clock: Clock,
    private readonly memory: Bus,
    private readonly link: NetworkLink,
    private readonly irq: InterruptLine,
  ) {
    this.state = defineState(1, {
      csr: Uint16Array.of(Csr0.STOP, 0, 0, 0),
      selected: 0,
      initBlock: new Uint8Array(INIT_BLOCK.size),
      receive: powerOnRing(),
      transmit: powerOnRing(),
      poll: clock.timer(() => this.service()),
    });
    link.onFrame(() => this.service());
  }

  private readCsr(): number {
    const { csr, selected } = this.state;
    if (selected !== 0) return csr[selected];
    return csr[0] | (csr[0] & EVENTS ? Csr0.INTR : 0) | (csr[0] & ERRORS ? Csr0.ERR : 0);
  }

  private writeCsr(value: number): void {
    const { csr, selected } = this.state;
    if (selected !== 0) {
      if (csr[0] & Csr0.STOP) csr[selected] = value;
    } else if (value & Csr0.STOP) {
      csr[0] = Csr0.STOP;
      csr[3] = 0;
    } else {
      csr[0] = (csr[0] & ~(value & EVENTS) & ~Csr0.INEA) | (value & Csr0.INEA);
      if (value & ~csr[0] & Csr0.INIT) this.initialise();
      if (value & ~csr[0] & Csr0.STRT) this.start();
    }
    this.service();
  }

  private get mode(): number {
    return this.state.initBlock[INIT_BLOCK.mode] | (this.state.initBlock[INIT_BLOCK.mode + 1] << 8);
  }

  private initialise(): void {
    const { csr, initBlock, receive, transmit } = this.state;
    const found = this.memory.readBytes((csr[1] & ~1) | ((csr[2] & 0xff) << 16), initBlock);
    csr[0] = (csr[0] & ~Csr0.STOP) | Csr0.INIT | (found ? Csr0.IDON : Csr0.MERR);
    const ringAt = (offset: number): Ring => {
      const pointer = new DataView(initBlock.buffer).getUint32(offset, true);
      return { base: pointer & 0xff_fff8, length: 1 << (pointer >>> 29), index: 0 };
    };
    Object.assign(receive, ringAt(INIT_BLOCK.receiveRing));
    Object.assign(transmit, ringAt(INIT_BLOCK.transmitRing));
  }

  private start(): void {
    const { csr } = this.state;
    const on = (this.mode & Mode.DRX ? 0 : Csr0.RXON) | (this.mode & Mode.DTX ? 0 : Csr0.TXON);
    csr[0] = (csr[0] & ~Csr0.STOP) | Csr0.STRT | on;
  }

  private service(): void {
    const { link, state } = this;
    const { csr, receive, transmit, poll } = state;
    for (let left = transmit.length; left > 0 && csr[0] & Csr0.TXON && this.owns(transmit); left--)
      this.transmitFrame();
    while (link.available > 0 && (!(csr[0] & Csr0.RXON) || this.owns(receive))) {
      const frame = link.receive() as Uint8Array;
      if (!(this.mode & Mode.LOOP)) this.receiveFrame(frame);
    }
    if (link.available > 0 && !poll.pending) poll.at(this.clock.now() + POLL_INTERVAL);
    this.irq.set((csr[0] & Csr0.INEA) !== 0 && (csr[0] & EVENTS) !== 0);
  }

  private get(ring: Ring, field: number): number {
    return this.memory.read(ring.base + ring.index * DESCRIPTOR.size + field, 2);
  }

  private set(ring: Ring, field: number, value: number): void {
    this.memory.write(ring.base + ring.index * DESCRIPTOR.size + field, 2, value);
  }

  /** Whether the chip owns the ring's current descriptor, or one `ahead` of it. */
  private owns(ring: Ring, ahead = 0): boolean {
    const index = (ring.index + ahead) % ring.length;
    return ahead < ring.length && (this.get({ ...ring, index }, DESCRIPTOR.flags) & Flag.OWN) !== 0;
  }

  private buffer(ring: Ring): { address: number; length: number } {
    const address = this.get(ring, DESCRIPTOR.address) | ((this.get(ring, DESCRIPTOR.flags) & 0xff) << 16);
    return { address, length: 0x1000 - (this.get(ring, DESCRIPTOR.length) & 0xfff) };
  }

  /** Hands the current descriptor back to the host. */
  private release(ring: Ring, flags: number, status: number): void {
    this.set(ring, DESCRIPTOR.status, status);
    this.set(ring, DESCRIPTOR.flags, (this.get(ring, DESCRIPTOR.flags) & 0xff) | flags);
    ring.index = (ring.index + 1) % ring.length;
  }

  private memoryError(): void {
    const { csr } = this.state;
    csr[0] = (csr[0] & ~(Csr0.RXON | Csr0.TXON)) | Csr0.MERR;
  }

  private transmitFrame(): void {
    const { csr, transmit } = this.state;
    const frame = new Uint8Array(LONGEST_FRAME);
    let size = 0;
    csr[0] |= Csr0.TINT;
    for (let flags = 0, used = 1; !(flags & Flag.ENP); used++) {
      const { address, length } = this.buffer(transmit);
      flags = this.get(transmit, DESCRIPTOR.flags) & (Flag.STP | Flag.ENP);
      if (!this.memory.readBytes(address, frame.subarray(size, size + length))) this.memoryError();
      size += length;
      const broken = !(flags & Flag.ENP) && (used === transmit.length || !this.owns(transmit, 1));
      this.release(transmit, broken ? flags | Flag.ERR : flags, broken ? UNDERFLOW : 0);
      if (broken) csr[0] &= ~Csr0.TXON;
      if (!(csr[0] & Csr0.TXON)) return;
    }
    if (size > LONGEST_FRAME) csr[0] |= Csr0.BABL;
    else if (this.mode & Mode.LOOP) this.receiveFrame(frame.subarray(0, size));
    else this.link.send(frame.subarray(0, size));
  }

  private accepts(destination: Uint8Array): boolean {
    const { initBlock } = this.state;
    if (this.mode & Mode.PROM || destination.every((byte) => byte === 0xff)) return true;
    if (!(destination[0] & 1)) return destination.every((byte, i) => byte === initBlock[INIT_BLOCK.address + i]);
    const hash = crcRegister(destination) >>> 26;
    return (initBlock[INIT_BLOCK.filter + (hash >> 3)] & (1 << (hash & 7))) !== 0;
  }

  private receiveFrame(frame: Uint8Array): void {
    const { csr, receive } = this.state;
    if (!(csr[0] & Csr0.RXON) || !this.owns(receive) || !this.accepts(frame.subarray(0, ADDRESS_LENGTH))) return;
    const wire = withCheckSequence(frame);
    csr[0] |= Csr0.RINT;
    for (let done = 0, end = 0; end === 0; ) {
      const { address, length } = this.buffer(receive);
      const start = done === 0 ? Flag.STP : 0;
      if (!this.memory.writeBytes(address, wire.subarray(done, done + length))) this.memoryError();
      done += length;
      if (done >= wire.length) end = Flag.ENP;
      else if (!this.owns(receive, 1)) end = Flag.ERR | Flag.BUFF;
      this.release(receive, start | end, end === Flag.ENP ? wire.length : 0);
    }
  }
}

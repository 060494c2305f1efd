import { type Clock, MICROSECOND } from "../../core/clock.ts";
import type { IoRegion } from "../../core/device.ts";
import type { NetworkLink } from "../../core/network.ts";
import { defineState } from "../../core/state.ts";
import { Pin } from "../pci/config-space.ts";
import { PciFunction } from "../pci/function.ts";
import { ADDRESS_LENGTH, crcRegister, withCheckSequence } from "./ethernet.ts";
import { type Descriptor, Flag, ownedDescriptor } from "./pcnet-ring.ts";

enum Csr {
  Status = 0,
  InitBlock = 1,
  InitBlockHigh = 2,
  Masks = 3,
  Features = 4,
  Extended = 5,
  Filter = 8,
  Address = 12,
  Mode = 15,
  ReceiveBase = 24,
  TransmitBase = 30,
  Style = 58,
  ReceiveLength = 76,
  TransmitLength = 78,
  ChipId = 88,
}

enum Bcr {
  LinkLed = 4,
  BusControl = 18,
  Eeprom = 19,
  Style = 20,
}

enum Status {
  INIT = 0x0001,
  STRT = 0x0002,
  STOP = 0x0004,
  TXON = 0x0010,
  RXON = 0x0020,
  IENA = 0x0040,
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
  DRCVPA = 0x2000,
  DRCVBC = 0x4000,
  PROM = 0x8000,
}

/** In the order of their addresses, after the address PROM. They are 2 bytes apart, or 4 under DWIO. */
enum Port {
  RDP,
  RAP,
  Reset,
  BDP,
}

const ERRORS = Status.MERR | Status.BABL;
const EVENTS = Status.IDON | Status.TINT | Status.RINT | ERRORS;
/** The bits of CSR4 and CSR5 that report events which never happen here, and that a write of 1 clears. */
const FEATURE_EVENTS = 0x026a;
const EXTENDED_EVENTS = 0x0a90;
const FEATURES_AT_RESET = 0x0115;
const SPND = 0x0001;
const DWIO = 0x0080;
const SSIZE32 = 0x0100;
const LEDOUT = 0x8000;
const PVALID = 0x8000;
const CHIP_ID = [0x1003, 0x0262];
const PROM_SIZE = 16;
const LONGEST_FRAME = 1536;
const POLL_INTERVAL = 1600 * MICROSECOND;

const RINGS = {
  receive: { base: Csr.ReceiveBase, length: Csr.ReceiveLength },
  transmit: { base: Csr.TransmitBase, length: Csr.TransmitLength },
};
type Ring = keyof typeof RINGS;

/** The address, a checksum, and the "WW" that drivers look for. */
function addressProm(mac: Uint8Array): Uint8Array {
  const prom = Uint8Array.of(...mac, 0, 0, 0, 0x11, 0, 0, 0, 0, 0x57, 0x57);
  const sum = prom.reduce((a, b) => a + b);
  prom.set([sum, sum >> 8], 12);
  return prom;
}

/** AMD Am79C970A PCnet-PCI II Ethernet controller. A frame for which there is no buffer waits for one. */
export class Pcnet {
  readonly state;
  readonly pci: PciFunction;
  private readonly prom: Uint8Array;

  constructor(
    private readonly clock: Clock,
    private readonly link: NetworkLink,
  ) {
    this.prom = addressProm(link.mac);
    this.state = defineState(1, {
      csr: new Uint16Array(128),
      bcr: new Uint16Array(128),
      selected: 0,
      next: { receive: 0, transmit: 0 },
      poll: clock.timer(() => this.service()),
    });
    const target: IoRegion = {
      size: 32,
      read: (offset, size) => this.read(offset, size),
      write: (offset, size, value) => this.write(offset, size, value & 0xffff),
    };
    const bars = (["io", "memory"] as const).map((space) => ({ space, target }));
    const identity = { vendor: 0x1022, device: 0x2000, revision: 0x10, classCode: 0x02_00_00 };
    this.pci = new PciFunction({ ...identity, pin: Pin.A, bars });
    link.onFrame(() => this.service());
  }

  reset(): void {
    this.state.bcr[Bcr.Eeprom] = PVALID;
    this.setWords(Csr.Address, this.link.mac);
    this.softReset();
  }

  private softReset(): void {
    const { csr } = this.state;
    csr[Csr.Status] = Status.STOP;
    csr[Csr.Features] = FEATURES_AT_RESET;
    csr[Csr.Masks] = csr[Csr.Extended] = csr[Csr.Mode] = this.state.selected = 0;
    csr.set(CHIP_ID, Csr.ChipId);
  }

  private portAt(offset: number): Port {
    return (offset - PROM_SIZE) / (this.state.bcr[Bcr.BusControl] & DWIO ? 4 : 2);
  }

  private read(offset: number, size: number): number {
    if (offset < PROM_SIZE) return this.prom.subarray(offset, offset + size).reduceRight((a, b) => a * 256 + b, 0);
    const { csr, bcr, selected } = this.state;
    const port = this.portAt(offset);
    if (port === Port.RAP) return selected;
    if (port === Port.BDP) return bcr[selected] | (selected === Bcr.LinkLed ? LEDOUT : 0);
    if (port === Port.Reset) {
      this.softReset();
      this.service();
    }
    if (port !== Port.RDP) return 0;
    if (selected === Csr.Style) return bcr[Bcr.Style];
    if (selected === Csr.ChipId && size === 4) return this.long(Csr.ChipId);
    if (selected !== Csr.Status) return csr[selected];
    return csr[Csr.Status] | (this.wantsAttention ? Status.INTR : 0) | (csr[Csr.Status] & ERRORS ? Status.ERR : 0);
  }

  private write(offset: number, size: number, value: number): void {
    const { state } = this;
    const port = this.portAt(offset);
    if (port === Port.RDP && size === 4) state.bcr[Bcr.BusControl] |= DWIO;
    if (port === Port.RAP) state.selected = value % state.csr.length;
    else if (port === Port.BDP) this.writeBcr(state.selected, value);
    else if (port === Port.RDP) this.writeCsr(state.selected, value);
  }

  private writeBcr(index: number, value: number): void {
    const { bcr } = this.state;
    if (index === Bcr.Style) bcr[index] = (value & 3) | (value & 3 ? SSIZE32 : 0);
    else if (index === Bcr.BusControl) bcr[index] = (value & ~DWIO) | (bcr[index] & DWIO);
    else if (index !== Bcr.Eeprom) bcr[index] = value;
  }

  private writeCsr(index: number, value: number): void {
    const { csr } = this.state;
    if (index === Csr.Status) this.command(value);
    else if (index === Csr.Style) this.writeBcr(Bcr.Style, value);
    else if (index === Csr.Features) csr[index] = value & ~FEATURE_EVENTS;
    else if (index === Csr.Extended) csr[index] = value & ~EXTENDED_EVENTS;
    else if (index !== Csr.ChipId && index !== Csr.ChipId + 1) csr[index] = value;
    this.service();
  }

  private command(value: number): void {
    const { csr, next } = this.state;
    if (value & Status.STOP) {
      csr[Csr.Status] = Status.STOP;
      csr[Csr.Extended] &= ~SPND;
      next.receive = next.transmit = 0;
      return;
    }
    const begun = value & ~csr[Csr.Status];
    csr[Csr.Status] = (csr[Csr.Status] & ~(value & EVENTS) & ~Status.IENA) | (value & Status.IENA);
    if (begun & (Status.INIT | Status.STRT)) csr[Csr.Status] &= ~Status.STOP;
    if (begun & Status.INIT) this.initialise();
    if (begun & Status.STRT) {
      const mode = csr[Csr.Mode];
      csr[Csr.Status] |= Status.STRT | (mode & Mode.DRX ? 0 : Status.RXON) | (mode & Mode.DTX ? 0 : Status.TXON);
    }
  }

  private initialise(): void {
    const { csr, bcr, next } = this.state;
    const wide = (bcr[Bcr.Style] & SSIZE32) !== 0;
    const block = new Uint8Array(wide ? 28 : 24);
    const found = this.pci.dma?.readBytes(this.long(Csr.InitBlock), block);
    csr[Csr.Status] |= Status.INIT | (found ? Status.IDON : Status.MERR);
    if (!found) return;
    const field = (offset: number, length: number): Uint8Array => block.subarray(offset, offset + length);
    this.setWords(Csr.Mode, field(0, 2));
    this.setWords(Csr.Address, field(wide ? 4 : 2, ADDRESS_LENGTH));
    this.setWords(Csr.Filter, field(wide ? 12 : 8, 8));
    for (const [index, { base, length }] of [RINGS.receive, RINGS.transmit].entries()) {
      const pointer = field((wide ? 20 : 16) + 4 * index, 4);
      csr[length] = -(1 << (wide ? Math.min(block[2 + index] >> 4, 9) : pointer[3] >> 5));
      if (!wide) pointer[3] = csr[Csr.InitBlockHigh] >> 8;
      this.setWords(base, pointer);
    }
    next.receive = next.transmit = 0;
  }

  private setWords(first: Csr, bytes: Uint8Array): void {
    for (let i = 0; i < bytes.length; i += 2) this.state.csr[first + i / 2] = bytes[i] | (bytes[i + 1] << 8);
  }

  private byte(first: Csr, index: number): number {
    return (this.state.csr[first + (index >> 1)] >> (8 * (index & 1))) & 0xff;
  }

  private long(first: Csr): number {
    return this.state.csr[first] + this.state.csr[first + 1] * 0x1_0000;
  }

  private get wantsAttention(): boolean {
    const { csr } = this.state;
    return (csr[Csr.Status] & ~csr[Csr.Masks] & EVENTS) !== 0;
  }

  private service(): void {
    const { link } = this;
    const { csr, poll } = this.state;
    if (!(csr[Csr.Extended] & SPND)) {
      let left = this.lengthOf("transmit");
      while (left > 0 && csr[Csr.Status] & Status.TXON) left -= this.transmitFrame() || left;
      while (link.available > 0 && (!(csr[Csr.Status] & Status.RXON) || this.owned("receive"))) {
        const frame = link.receive() as Uint8Array;
        if (!(csr[Csr.Mode] & Mode.LOOP)) this.receiveFrame(frame);
      }
    }
    if (link.available > 0 && !poll.pending) poll.at(this.clock.now() + POLL_INTERVAL);
    this.pci.interrupt.set((csr[Csr.Status] & Status.IENA) !== 0 && this.wantsAttention);
  }

  private lengthOf(ring: Ring): number {
    return -this.state.csr[RINGS[ring].length] & 0xffff || 1;
  }

  /** The ring's current descriptor, or one `ahead` of it, if the chip owns that. */
  private owned(ring: Ring, ahead = 0): Descriptor | undefined {
    const { csr, bcr, next } = this.state;
    const [{ dma }, length] = [this.pci, this.lengthOf(ring)];
    if (!dma || ahead >= length) return undefined;
    const index = (next[ring] + ahead) % length;
    return ownedDescriptor(dma, bcr[Bcr.Style], this.long(RINGS[ring].base), index, csr[Csr.InitBlockHigh] >> 8);
  }

  private release(ring: Ring, descriptor: Descriptor, flags: number, status: number): void {
    descriptor.release(flags, status);
    this.state.next[ring] = (this.state.next[ring] + 1) % this.lengthOf(ring);
  }

  /** Returns how many descriptors it used: none, until the chip owns those of a whole frame. */
  private transmitFrame(): number {
    const { csr } = this.state;
    const chain: Descriptor[] = [];
    do {
      const descriptor = this.owned("transmit", chain.length);
      if (!descriptor) return 0;
      chain.push(descriptor);
    } while (!(chain[chain.length - 1].flags & Flag.ENP));
    const frame = new Uint8Array(LONGEST_FRAME);
    let size = 0;
    for (const descriptor of chain) {
      const part = frame.subarray(size, size + descriptor.length);
      if (!this.pci.dma?.readBytes(descriptor.address, part)) csr[Csr.Status] |= Status.MERR;
      size += descriptor.length;
      this.release("transmit", descriptor, descriptor.flags & (Flag.STP | Flag.ENP), 0);
    }
    csr[Csr.Status] |= Status.TINT;
    if (size > LONGEST_FRAME) csr[Csr.Status] |= Status.BABL;
    else if (csr[Csr.Mode] & Mode.LOOP) this.receiveFrame(frame.subarray(0, size));
    else this.link.send(frame.subarray(0, size));
    return chain.length;
  }

  private accepts(destination: Uint8Array): boolean {
    const mode = this.state.csr[Csr.Mode];
    if (mode & Mode.PROM) return true;
    if (destination.every((byte) => byte === 0xff)) return !(mode & Mode.DRCVBC);
    if (!(destination[0] & 1)) {
      return !(mode & Mode.DRCVPA) && destination.every((byte, i) => byte === this.byte(Csr.Address, i));
    }
    const hash = crcRegister(destination) >>> 26;
    return (this.byte(Csr.Filter, hash >> 3) & (1 << (hash & 7))) !== 0;
  }

  private receiveFrame(frame: Uint8Array): void {
    const { csr } = this.state;
    if (!(csr[Csr.Status] & Status.RXON) || !this.accepts(frame.subarray(0, ADDRESS_LENGTH))) return;
    const wire = withCheckSequence(frame);
    for (let done = 0, descriptor = this.owned("receive"); descriptor; ) {
      const { address, length } = descriptor;
      if (!this.pci.dma?.writeBytes(address, wire.subarray(done, done + length))) csr[Csr.Status] |= Status.MERR;
      const isLast = done + length >= wire.length;
      const next = isLast ? undefined : this.owned("receive", 1);
      const end = isLast ? Flag.ENP : next ? 0 : Flag.ERR | Flag.BUFF;
      this.release("receive", descriptor, (done === 0 ? Flag.STP : 0) | end, isLast ? wire.length : 0);
      csr[Csr.Status] |= Status.RINT;
      done += length;
      descriptor = next;
    }
  }
}

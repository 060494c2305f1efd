import type { Bus } from "../../core/bus.ts";
import { type DeviceRegister, registers32 } from "../../core/device.ts";
import type { NetworkLink } from "../../core/network.ts";
import { defineState, resetState } from "../../core/state.ts";
import { Pin } from "../pci/config-space.ts";
import { PciFunction } from "../pci/function.ts";
import { addressIn, DESCRIPTOR_SIZE, framesOf, isContext, TX, TxCommand } from "./e1000-transmit.ts";
import { withCheckSequence } from "./ethernet.ts";
import { EEPROM_WORDS, MicrowireEeprom, newEepromState } from "./microwire-eeprom.ts";

const INTEL = 0x8086;
const DEVICE = 0x100e;
const EEPROM_SUM = 0xbaba;
/** Full duplex, link up, 1000 Mb/s. */
const LINK_STATUS = 0x83;
const CTRL_RST = 1 << 26;
const TCTL_EN = 1 << 1;
const EERD_DONE = 1 << 4;
const RAH_AV = 1 << 31;
const RECEIVE_ADDRESSES = 16;
const MULTICAST_WORDS = 128;
/** Where in an address's last two bytes the multicast hash starts, for each RCTL.MO. */
const HASH_SHIFTS = [4, 3, 2, 0];
const RX = { length: 8, status: 12 };

/** A Marvell 88E1011 that has negotiated its link. */
const PHY_ADDRESS = 1;
const PHY_AT_RESET = [
  0x1140, 0x796d, 0x141, 0xc20, 0xde1, 0x45e1, 1, 0, 0, 0xe00, 0x3c00, 0, 0, 0, 0, 0x3000, 0x360, 0xac00,
];
const PHY_READ_ONLY = [1, 2, 3, 5, 6, 10, 15, 17];
const PHY_RESET_AND_RESTART = 0x8200;

enum Eecd {
  SK = 0x001,
  CS = 0x002,
  DI = 0x004,
  DO = 0x008,
  REQ = 0x040,
  GNT = 0x080,
  PRES = 0x100,
}

enum Mdic {
  Write = 1 << 26,
  Ready = 1 << 28,
  Error = 1 << 30,
}

enum Cause {
  TXDW = 0x01,
  TXQE = 0x02,
  RXT0 = 0x80,
}

enum Rctl {
  EN = 1 << 1,
  UPE = 1 << 3,
  MPE = 1 << 4,
  BAM = 1 << 15,
  BSEX = 1 << 25,
  SECRC = 1 << 26,
}

enum DescriptorStatus {
  DD = 1,
  EOP = 2,
  IXSM = 4,
}

function newRing() {
  return { low: 0, high: 0, length: 0, head: 0, tail: 0 };
}

type Ring = ReturnType<typeof newRing>;

function eepromFor(mac: Uint8Array): Uint16Array {
  const words = new Uint16Array(EEPROM_WORDS);
  words.set([0, 2, 4].map((i) => mac[i] | (mac[i + 1] << 8)));
  words.set([DEVICE, INTEL, DEVICE, INTEL], 0x0b);
  words[EEPROM_WORDS - 1] = EEPROM_SUM - words.reduce((a, b) => a + b);
  return words;
}

/** The addresses of the descriptors that the chip owns, up to `most` of them. */
function owned({ low, high, length, head, tail }: Ring, most = Infinity): number[] {
  const count = Math.floor(length / DESCRIPTOR_SIZE);
  if (head >= count || tail >= count) return [];
  const base = high * 2 ** 32 + low - (low % DESCRIPTOR_SIZE);
  const places = { length: Math.min(most, (tail - head + count) % count) };
  return Array.from(places, (_, i) => base + ((head + i) % count) * DESCRIPTOR_SIZE);
}

function advance(ring: Ring, count: number): void {
  ring.head = (ring.head + count) % Math.floor(ring.length / DESCRIPTOR_SIZE);
}

/**
 * Intel 82540EM gigabit Ethernet controller. A frame for which there is no buffer waits for one.
 * Interrupts are not delayed, statistics read as zero, and received frames keep their VLAN tags.
 */
export class E1000 {
  readonly state = defineState(1, {
    ...{ ctrl: 0, eecd: 0, eerd: 0, mdic: 0, causes: 0, mask: 0, rctl: 0, tctl: 0, ioAddress: 0 },
    receive: newRing(),
    transmit: newRing(),
    context: new Uint8Array(DESCRIPTOR_SIZE),
    addresses: new Uint32Array(2 * RECEIVE_ADDRESSES),
    multicast: new Uint32Array(MULTICAST_WORDS),
    phy: Uint16Array.from({ length: 32 }, (_, i) => PHY_AT_RESET[i] ?? 0),
    eeprom: newEepromState(),
  });
  readonly pci: PciFunction;
  private readonly eeprom: MicrowireEeprom;

  constructor(private readonly link: NetworkLink) {
    const { state } = this;
    this.eeprom = new MicrowireEeprom(state.eeprom, eepromFor(link.mac));
    const memory = registers32(0x2_0000, this.registerTable());
    const io = registers32(0x40, {
      0: this.stored("IOADDR", state, "ioAddress"),
      4: {
        name: "IODATA",
        read: () => memory.read(state.ioAddress, 4),
        write: (value) => memory.write(state.ioAddress, 4, value),
      },
    });
    this.pci = new PciFunction({
      ...{ vendor: INTEL, device: DEVICE, revision: 3, classCode: 0x02_00_00, pin: Pin.A },
      bars: [
        { space: "memory", target: memory },
        { space: "io", target: io },
      ],
    });
    link.onFrame(() => this.service());
  }

  reset(): void {
    const [low, middle, high] = this.eeprom.words;
    this.state.addresses.set([low | (middle << 16), high | RAH_AV]);
  }

  private stored<Key extends PropertyKey>(
    name: string,
    owner: Record<NoInfer<Key>, number>,
    key: Key,
    mask = -1,
  ): DeviceRegister {
    const write = (value: number): void => {
      owner[key] = (value & mask) >>> 0;
      this.service();
    };
    return { name, read: () => owner[key], write };
  }

  private registerTable(): Record<number, DeviceRegister> {
    const { state } = this;
    const ring = (start: number, name: string, owner: Ring) => ({
      [start]: this.stored(`${name}BAL`, owner, "low"),
      [start + 0x04]: this.stored(`${name}BAH`, owner, "high"),
      [start + 0x08]: this.stored(`${name}LEN`, owner, "length", 0xf_ff80),
      [start + 0x10]: this.stored(`${name}H`, owner, "head", 0xffff),
      [start + 0x18]: this.stored(`${name}T`, owner, "tail", 0xffff),
    });
    const array = (start: number, name: string, words: Uint32Array) =>
      Object.fromEntries([...words.keys()].map((i) => [start + 4 * i, this.stored<number>(`${name}[${i}]`, words, i)]));
    return {
      0x00: { name: "CTRL", read: () => state.ctrl, write: (value) => this.control(value) },
      0x08: { name: "STATUS", read: () => LINK_STATUS },
      0x10: { name: "EECD", read: () => state.eecd, write: (value) => this.driveEeprom(value) },
      0x14: { name: "EERD", read: () => state.eerd, write: (value) => this.readEeprom((value >> 8) & 0xff) },
      0x20: { name: "MDIC", read: () => state.mdic, write: (value) => this.accessPhy(value) },
      0xc0: { name: "ICR", read: () => this.takeCauses(), write: (value) => this.interrupt(state.causes & ~value) },
      0xc8: { name: "ICS", write: (value) => this.interrupt(state.causes | value) },
      0xd0: { name: "IMS", read: () => state.mask, write: (value) => this.interrupt(state.causes, state.mask | value) },
      0xd8: { name: "IMC", write: (value) => this.interrupt(state.causes, state.mask & ~value) },
      0x100: this.stored("RCTL", state, "rctl"),
      0x400: this.stored("TCTL", state, "tctl"),
      ...ring(0x2800, "RD", state.receive),
      ...ring(0x3800, "TD", state.transmit),
      ...array(0x5200, "MTA", state.multicast),
      ...array(0x5400, "RA", state.addresses),
    };
  }

  private control(value: number): void {
    this.state.ctrl = value;
    if (!(value & CTRL_RST)) return;
    resetState(this);
    this.interrupt(0);
  }

  private driveEeprom(value: number): void {
    this.eeprom.drive((value & Eecd.CS) !== 0, (value & Eecd.SK) !== 0, (value & Eecd.DI) !== 0);
    const inputs = Eecd.PRES | (value & Eecd.REQ ? Eecd.GNT : 0) | (this.eeprom.output ? Eecd.DO : 0);
    this.state.eecd = (value & (Eecd.SK | Eecd.CS | Eecd.DI | Eecd.REQ)) | inputs;
  }

  private readEeprom(address: number): void {
    this.state.eerd = (this.eeprom.words[address % EEPROM_WORDS] << 16) | (address << 8) | EERD_DONE;
  }

  private accessPhy(command: number): void {
    const { phy } = this.state;
    const [index, isThere] = [(command >> 16) & 31, ((command >> 21) & 31) === PHY_ADDRESS];
    if (isThere && command & Mdic.Write && !PHY_READ_ONLY.includes(index)) phy[index] = command;
    phy[0] &= ~PHY_RESET_AND_RESTART;
    this.state.mdic = (command & ~0xffff) | Mdic.Ready | (isThere ? phy[index] : Mdic.Error);
  }

  private takeCauses(): number {
    const { causes } = this.state;
    this.interrupt(0);
    return causes;
  }

  private interrupt(causes: number, mask = this.state.mask): void {
    Object.assign(this.state, { causes, mask });
    this.pci.interrupt.set((causes & mask) !== 0);
  }

  private service(): void {
    const { link, state } = this;
    const { dma } = this.pci;
    if (dma && state.tctl & TCTL_EN) this.transmit(dma);
    const receiving = dma && state.rctl & Rctl.EN;
    while (link.available > 0 && (!receiving || owned(state.receive, 1).length > 0)) {
      const frame = link.receive() as Uint8Array;
      if (receiving && this.accepts(frame)) this.receive(dma, frame);
    }
  }

  /** A packet waits until its last descriptor is there. */
  private transmit(dma: Bus): void {
    const { state } = this;
    const context = Buffer.from(state.context.buffer);
    let taken: { place: number; descriptor: Buffer }[] = [];
    let chain: Buffer[] = [];
    for (const place of owned(state.transmit)) {
      const descriptor = Buffer.alloc(DESCRIPTOR_SIZE);
      if (!dma.readBytes(place, descriptor)) return;
      taken.push({ place, descriptor });
      if (isContext(descriptor)) context.set(descriptor);
      else chain.push(descriptor);
      if (chain.length > 0) {
        if (!(chain[chain.length - 1][TX.command] & TxCommand.EOP)) continue;
        for (const frame of framesOf(dma, chain, context)) this.link.send(frame);
      }
      const reported = taken.filter((each) => each.descriptor[TX.command] & TxCommand.RS);
      for (const each of reported) dma.writeBytes(each.place + TX.status, Uint8Array.of(DescriptorStatus.DD));
      advance(state.transmit, taken.length);
      const isEmpty = state.transmit.head === state.transmit.tail;
      this.interrupt(state.causes | (reported.length > 0 ? Cause.TXDW : 0) | (isEmpty ? Cause.TXQE : 0));
      [taken, chain] = [[], []];
    }
  }

  private accepts(frame: Uint8Array): boolean {
    const { rctl, addresses, multicast } = this.state;
    const [low, high] = [frame[0] | (frame[1] << 8) | (frame[2] << 16) | (frame[3] << 24), frame[4] | (frame[5] << 8)];
    for (let i = 0; i < addresses.length; i += 2) {
      if ((addresses[i] | 0) === low && (addresses[i + 1] & (RAH_AV | 0xffff)) === (RAH_AV | high)) return true;
    }
    if (!(low & 1)) return (rctl & Rctl.UPE) !== 0;
    if (rctl & Rctl.MPE || (rctl & Rctl.BAM && low === -1 && high === 0xffff)) return true;
    const hash = (high >> HASH_SHIFTS[(rctl >> 12) & 3]) & 0xfff;
    return (multicast[hash >> 5] & (1 << (hash & 31))) !== 0;
  }

  private receive(dma: Bus, frame: Uint8Array): void {
    const { rctl, receive, causes } = this.state;
    const wire = withCheckSequence(frame).subarray(0, rctl & Rctl.SECRC ? -4 : undefined);
    const size = (rctl & Rctl.BSEX ? 32_768 : 2048) >> ((rctl >> 16) & 3);
    const places = owned(receive, Math.ceil(wire.length / size));
    if (places.length * size < wire.length) return;
    for (const [index, place] of places.entries()) {
      const [descriptor, part] = [Buffer.alloc(DESCRIPTOR_SIZE), wire.subarray(index * size, (index + 1) * size)];
      if (dma.readBytes(place, descriptor)) dma.writeBytes(addressIn(descriptor), part);
      descriptor.fill(0, RX.length).writeUInt16LE(part.length, RX.length);
      const end = index === places.length - 1 ? DescriptorStatus.EOP : 0;
      descriptor[RX.status] = DescriptorStatus.DD | DescriptorStatus.IXSM | end;
      dma.writeBytes(place, descriptor);
    }
    advance(receive, places.length);
    this.interrupt(causes | Cause.RXT0);
  }
}

import { type DeviceRegister, registers32 } from "../../core/device.ts";
import type { NetworkLink } from "../../core/network.ts";
import { defineState, resetState } from "../../core/state.ts";
import { Pin } from "../pci/config-space.ts";
import { PciFunction } from "../pci/function.ts";
import { accessPhy, newPhyState } from "./e1000-phy.ts";
import { accepts, newReceiverState, RAH_AV, Rctl, store } from "./e1000-receive.ts";
import { ownedIn, type Ring } from "./e1000-ring.ts";
import { newTransmitterState, transmit } from "./e1000-transmit.ts";
import { EEPROM_WORDS, MicrowireEeprom, newEepromState } from "./microwire-eeprom.ts";

const INTEL = 0x8086;
const DEVICE = 0x100e;
const EEPROM_SUM = 0xbaba;
/** Full duplex, link up, 1000 Mb/s. */
const LINK_STATUS = 0x83;
const EERD_DONE = 1 << 4;

/** Registers that keep what is written to them, and tune what takes no time here: their offsets and first values. */
const SETTINGS = {
  ...{ CTRL_EXT: [0x18, 0], FCAL: [0x28, 0], FCAH: [0x2c, 0], FCT: [0x30, 0], VET: [0x38, 0x8100], ITR: [0xc4, 0] },
  ...{ FCTTV: [0x170, 0], TIPG: [0x410, 0], LEDCTL: [0xe00, 0x0706_8302], PBA: [0x1000, 0x10_0030] },
  ...{ FCRTL: [0x2160, 0], FCRTH: [0x2168, 0], RDTR: [0x2820, 0], RXDCTL: [0x2828, 0], RADV: [0x282c, 0] },
  ...{ TIDV: [0x3820, 0], TXDCTL: [0x3828, 0], TADV: [0x382c, 0] },
};

enum Ctrl {
  RST = 1 << 26,
  VME = 1 << 30,
}

enum Eecd {
  SK = 0x001,
  CS = 0x002,
  DI = 0x004,
  DO = 0x008,
  REQ = 0x040,
  GNT = 0x080,
  PRES = 0x100,
}

function eepromFor(mac: Uint8Array): Uint16Array {
  const words = new Uint16Array(EEPROM_WORDS);
  words.set([0, 2, 4].map((i) => mac[i] | (mac[i + 1] << 8)));
  words.set([DEVICE, INTEL, DEVICE, INTEL], 0x0b);
  words[EEPROM_WORDS - 1] = EEPROM_SUM - words.reduce((a, b) => a + b);
  return words;
}

/**
 * Intel 82540EM gigabit Ethernet controller. A frame for which there is no buffer waits for one.
 * Interrupts are not delayed, statistics read as zero, and there is no loopback.
 */
export class E1000 {
  readonly state = defineState(2, {
    ...{ ctrl: 0, eecd: 0, eerd: 0, causes: 0, mask: 0, ioAddress: 0 },
    settings: Uint32Array.from(Object.values(SETTINGS), ([, value]) => value),
    receiver: newReceiverState(),
    transmitter: newTransmitterState(),
    phy: newPhyState(),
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
    link.onFrame(() => this.receive());
  }

  reset(): void {
    const [low, middle, high] = this.eeprom.words;
    this.state.receiver.addresses.set([low | (middle << 16), high | RAH_AV]);
  }

  private stored<Key extends PropertyKey>(
    name: string,
    owner: Record<NoInfer<Key>, number>,
    key: Key,
    mask = -1,
  ): DeviceRegister {
    const write = (value: number): void => {
      owner[key] = (value & mask) >>> 0;
      this.transmit();
      this.receive();
    };
    return { name, read: () => owner[key], write };
  }

  private registerTable(): Record<number, DeviceRegister> {
    const { state } = this;
    const { receiver, transmitter, phy } = state;
    const ring = (start: number, name: string, owner: Ring) => ({
      [start]: this.stored(`${name}BAL`, owner, "low"),
      [start + 0x04]: this.stored(`${name}BAH`, owner, "high"),
      [start + 0x08]: this.stored(`${name}LEN`, owner, "length", 0xf_ff80),
      [start + 0x10]: this.stored(`${name}H`, owner, "head", 0xffff),
      [start + 0x18]: this.stored(`${name}T`, owner, "tail", 0xffff),
    });
    const array = (start: number, name: string, words: Uint32Array) =>
      Object.fromEntries([...words.keys()].map((i) => [start + 4 * i, this.stored<number>(`${name}[${i}]`, words, i)]));
    const settings = Object.entries(SETTINGS).map(([name, [at]], i) => [
      at,
      this.stored<number>(name, state.settings, i),
    ]);
    return {
      ...Object.fromEntries(settings),
      0x00: { name: "CTRL", read: () => state.ctrl, write: (value) => this.control(value) },
      0x08: { name: "STATUS", read: () => LINK_STATUS },
      0x10: { name: "EECD", read: () => state.eecd, write: (value) => this.driveEeprom(value) },
      0x14: { name: "EERD", read: () => state.eerd, write: (value) => this.readEeprom((value >> 8) & 0xff) },
      0x20: { name: "MDIC", read: () => phy.mdic, write: (value) => this.raise(accessPhy(phy, value)) },
      0xc0: { name: "ICR", read: () => this.takeCauses(), write: (value) => this.interrupt(state.causes & ~value) },
      0xc8: { name: "ICS", write: (value) => this.raise(value) },
      0xd0: { name: "IMS", read: () => state.mask, write: (value) => this.interrupt(state.causes, state.mask | value) },
      0xd8: { name: "IMC", write: (value) => this.interrupt(state.causes, state.mask & ~value) },
      0x100: this.stored("RCTL", receiver, "control"),
      0x400: this.stored("TCTL", transmitter, "control"),
      ...ring(0x2800, "RD", receiver.ring),
      ...ring(0x3800, "TD", transmitter.ring),
      0x5000: this.stored("RXCSUM", receiver, "checksums"),
      ...array(0x5200, "MTA", receiver.multicast),
      ...array(0x5400, "RA", receiver.addresses),
      ...array(0x5600, "VFTA", receiver.vlans),
    };
  }

  private control(value: number): void {
    this.state.ctrl = value;
    if (!(value & Ctrl.RST)) return;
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

  private takeCauses(): number {
    const { causes } = this.state;
    this.interrupt(0);
    this.transmit();
    return causes;
  }

  private raise(causes: number): void {
    this.interrupt(this.state.causes | causes);
  }

  private interrupt(causes: number, mask = this.state.mask): void {
    this.state.causes = causes;
    this.state.mask = mask;
    this.pci.interrupt.set((causes & mask) !== 0);
  }

  private transmit(): void {
    const { dma } = this.pci;
    if (dma) this.raise(transmit(this.state.transmitter, dma, this.link));
  }

  private receive(): void {
    const { link } = this;
    const { receiver, ctrl } = this.state;
    const dma = receiver.control & Rctl.EN ? this.pci.dma : undefined;
    while (link.available > 0 && (!dma || ownedIn(receiver.ring) > 0)) {
      const frame = link.receive() as Uint8Array;
      if (dma && accepts(receiver, frame)) this.raise(store(receiver, dma, frame, (ctrl & Ctrl.VME) !== 0));
    }
  }
}

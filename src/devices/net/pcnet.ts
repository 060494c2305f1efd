import type { Clock } from "../../core/clock.ts";
import type { IoRegion } from "../../core/device.ts";
import type { NetworkLink } from "../../core/network.ts";
import { defineState } from "../../core/state.ts";
import { Pin } from "../pci/config-space.ts";
import { PciFunction } from "../pci/function.ts";
import { Lance } from "./lance.ts";
import { Csr, Features, longAt, Status, Style, setWords } from "./lance-registers.ts";

enum Bcr {
  Miscellaneous = 2,
  LinkLed = 4,
  BusControl = 18,
  Eeprom = 19,
  Style = 20,
}

/** In the order of their addresses, after the address PROM. They are 2 bytes apart, or 4 under DWIO. */
enum Port {
  RDP,
  RAP,
  Reset,
  BDP,
}

/** The bits of CSR4 and CSR5 that report events, and that a write of 1 clears. Only UINT happens here. */
const FEATURE_EVENTS = 0x026a;
const EXTENDED_EVENTS = 0x0a90;
const FEATURES_AT_RESET = 0x0115;
const ASEL = 0x0002;
const DWIO = 0x0080;
const LEDOUT = 0x8000;
const PVALID = 0x8000;
const ILACC_STYLE = 1;
const CHIP_ID = [0x1003, 0x0262];
const PROM_SIZE = 16;

/** The address, a checksum, and the "WW" that drivers look for. */
function addressProm(mac: Uint8Array): Uint8Array {
  const prom = Uint8Array.of(...mac, 0, 0, 0, 0x11, 0, 0, 0, 0, 0x57, 0x57);
  const sum = prom.reduce((a, b) => a + b);
  prom.set([sum, sum >> 8], 12);
  return prom;
}

/** AMD Am79C970A PCnet-PCI II Ethernet controller: a LANCE with more registers, on PCI. */
export class Pcnet {
  readonly state;
  readonly pci: PciFunction;
  private readonly lance: Lance;
  private readonly prom: Uint8Array;

  constructor(
    clock: Clock,
    private readonly link: NetworkLink,
  ) {
    const target: IoRegion = {
      size: 32,
      read: (offset, size) => this.read(offset, size),
      write: (offset, size, value) => this.write(offset, size, value & 0xffff),
    };
    const bars = (["io", "memory"] as const).map((space) => ({ space, target }));
    const identity = { vendor: 0x1022, device: 0x2000, revision: 0x10, classCode: 0x02_00_00 };
    this.pci = new PciFunction({ ...identity, pin: Pin.A, bars });
    this.prom = addressProm(link.mac);
    this.lance = new Lance(clock, link, this.pci.interrupt, () => this.pci.dma);
    this.state = defineState(2, { ...this.lance.state, bcr: new Uint16Array(128), selected: 0 });
  }

  reset(): void {
    const { csr, bcr } = this.state;
    bcr[Bcr.Miscellaneous] = ASEL;
    bcr[Bcr.Eeprom] = PVALID;
    this.setStyle(0);
    setWords(csr, Csr.Address, this.link.mac);
    csr.set(CHIP_ID, Csr.ChipId);
    this.softReset();
  }

  private softReset(): void {
    const { csr } = this.state;
    this.lance.command(Status.STOP);
    csr[Csr.Features] = FEATURES_AT_RESET;
    csr[Csr.Masks] = csr[Csr.Extended] = csr[Csr.Mode] = this.state.selected = 0;
  }

  private portAt(offset: number): Port {
    return (offset - PROM_SIZE) / (this.state.bcr[Bcr.BusControl] & DWIO ? 4 : 2);
  }

  private read(offset: number, size: number): number {
    if (offset < PROM_SIZE) return this.prom.subarray(offset, offset + size).reduceRight((a, b) => a * 256 + b, 0);
    const { csr, bcr, selected } = this.state;
    const port = this.portAt(offset);
    if (port === Port.RAP) return selected;
    if (port === Port.BDP && selected === Bcr.Style) return csr[Csr.Style];
    if (port === Port.BDP) return bcr[selected] | (selected === Bcr.LinkLed ? LEDOUT : 0);
    if (port === Port.Reset) {
      this.softReset();
      this.lance.service();
    }
    if (port !== Port.RDP) return 0;
    if (selected === Csr.ChipId && size === 4) return longAt(csr, Csr.ChipId);
    return selected === Csr.Status ? this.lance.status : csr[selected];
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
    if (index === Bcr.Style) this.setStyle(value);
    else if (index === Bcr.BusControl) bcr[index] = (value & ~DWIO) | (bcr[index] & DWIO);
    else if (index !== Bcr.Eeprom) bcr[index] = value;
  }

  private writeCsr(index: number, value: number): void {
    const { csr } = this.state;
    if (index === Csr.Status) this.lance.command(value);
    else if (index === Csr.Style) this.setStyle(value);
    else if (index === Csr.Features) this.setFeatures(value);
    else if (index === Csr.Extended) csr[index] = value & ~EXTENDED_EVENTS;
    else if (index !== Csr.ChipId && index !== Csr.ChipId + 1) csr[index] = value;
    this.lance.service();
  }

  /** BCR20 and CSR58 are one register. */
  private setStyle(value: number): void {
    const style = value & Style.SWSTYLE;
    this.state.csr[Csr.Style] = style | (style ? Style.SSIZE32 : 0) | (style === ILACC_STYLE ? 0 : Style.CSRPCNET);
  }

  private setFeatures(value: number): void {
    const { csr } = this.state;
    const user = value & Features.UINTCMD ? Features.UINT : csr[Csr.Features] & Features.UINT & ~value;
    csr[Csr.Features] = (value & ~FEATURE_EVENTS & ~Features.UINTCMD) | user;
  }
}

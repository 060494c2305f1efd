import { KiB } from "../../core/bits.ts";
import { Bus } from "../../core/bus.ts";
import type { Clock } from "../../core/clock.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import type { Ram } from "../../core/memory.ts";
import type { NetworkLink } from "../../core/network.ts";
import { Am7990 } from "../net/am7990.ts";
import { optionSlot } from "./option.ts";

const TEST_PATTERN = [0xff, 0x00, 0x55, 0xaa];

/** PMAD-AA: a LANCE, and the buffer that is all the memory it reaches. */
export class Pmad {
  static readonly MEMORY_SIZE = 128 * KiB;

  readonly slot: Bus;
  readonly chip: Am7990;

  constructor(buffer: Ram, clock: Clock, link: NetworkLink, irq: InterruptLine) {
    const memory = new Bus();
    memory.map(0, buffer);
    this.chip = new Am7990(clock, memory, link, irq);
    this.slot = optionSlot("PMAD-AA", 0x1c_0000, stationAddressRom(link.mac));
    this.slot.map(0, buffer);
    this.slot.map(0x10_0000, this.chip.registers);
  }
}

/** The address and its checksum forwards, backwards and forwards again, and then a test pattern. */
function stationAddressRom(mac: Uint8Array): number[] {
  let sum = 0;
  for (let i = 0; i < mac.length; i += 2) sum = (2 * sum + ((mac[i] << 8) | mac[i + 1])) % 0xffff;
  const address = [...mac, sum >> 8, sum & 0xff];
  return [...address, ...address.toReversed(), ...address, ...TEST_PATTERN, ...TEST_PATTERN];
}

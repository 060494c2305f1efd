import { highWord, joinWords, lowWord } from "../../core/bits.ts";
import type { Device, IoRegion } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import type { Power } from "../../core/power.ts";
import type { SerialPort } from "../../core/serial.ts";
import { defineState } from "../../core/state.ts";

const HALT = 0x10;
const EVERY_LANE = 0x0101_0101;

/**
 * The test machines' console, `cons`. Every address but `HALT` is the data port. Its byte lanes are all alike, so that
 * a word access works in either byte order: a read repeats the character, and a write prints the bytes that are not 0.
 */
export class TestConsole implements Device {
  readonly state = defineState(1, {});

  readonly registers: IoRegion = {
    size: 0x20,
    table: { 0: { name: "PUTGETCHAR" }, [HALT]: { name: "HALT" } },
    read: (offset) => this.read(offset),
    write: (offset, _, value) => this.write(offset, value),
    read64: (offset) => {
      const word = this.read(offset);
      return joinWords(word, word);
    },
    write64: (offset, value) => {
      this.write(offset, lowWord(value));
      this.write(offset, highWord(value));
    },
  };

  constructor(
    private readonly port: SerialPort,
    private readonly irq: InterruptLine,
    private readonly power: Power,
  ) {
    port.onInput(() => this.updateInterrupt());
  }

  reset(): void {
    this.updateInterrupt();
  }

  private read(offset: number): number {
    if (offset === HALT) this.power.off();
    if (offset === HALT || this.port.available === 0) return 0;
    const character = this.port.read() ?? 0;
    this.updateInterrupt();
    return character * EVERY_LANE;
  }

  private write(offset: number, value: number): void {
    if (offset === HALT) this.power.off();
    else for (let rest = value; rest !== 0; rest >>>= 8) if (rest & 0xff) this.port.write(rest & 0xff);
  }

  private updateInterrupt(): void {
    this.irq.set(this.port.available > 0);
  }
}

import { MiB } from "../../core/bits.ts";
import { type Clock, SECOND } from "../../core/clock.ts";
import { registers32 } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import type { Ram } from "../../core/memory.ts";
import type { Screen } from "../../core/screen.ts";
import { defineState, type Stateful } from "../../core/state.ts";
import { Bt459 } from "../video/bt459.ts";
import { optionSlot, wordSpaced } from "./option.ts";

const WIDTH = 1024;
const HEIGHT = 864;
const FRAME = Math.round(SECOND / 60);
/** The cursor position that puts its top left corner in that of the screen. */
const CURSOR_ORIGIN = { x: 220, y: 35 };

/** PMAG-BA, the CX colour framebuffer: 1024 by 864 pixels of 8 bits, and an interrupt at each vertical blank. */
export class PmagBa implements Stateful {
  static readonly MEMORY_SIZE = MiB;

  readonly state;
  readonly slot = optionSlot("PMAG-BA", 0x38_0000);
  readonly chip = new Bt459();
  readonly screen: Screen;

  constructor(
    memory: Ram,
    private readonly clock: Clock,
    private readonly irq: InterruptLine,
  ) {
    this.state = defineState(1, { blank: clock.timer(() => irq.set(true)) });
    this.screen = this.chip.show({ width: WIDTH, height: HEIGHT, memory, offset: 0, pitch: WIDTH }, CURSOR_ORIGIN);
    this.slot.map(0, memory);
    this.slot.map(0x20_0000, wordSpaced(this.chip.registers));
    this.slot.map(0x30_0000, registers32(4, { 0: { name: "IREQ", write: () => this.reset() } }));
  }

  reset(): void {
    this.irq.set(false);
    this.state.blank.at((Math.floor(this.clock.now() / FRAME) + 1) * FRAME);
  }
}

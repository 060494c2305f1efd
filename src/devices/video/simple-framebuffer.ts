import type { Ram } from "../../core/memory.ts";
import { defineState, type Stateful } from "../../core/state.ts";
import { XRGB8888 } from "./pixel-format.ts";
import { Scanout } from "./scanout.ts";

/** A fixed mode with no registers, which a device tree describes as a "simple-framebuffer". */
export class SimpleFramebuffer implements Stateful {
  /** The value of the node's `format` property. */
  static readonly FORMAT = "x8r8g8b8";

  readonly state = defineState(1, {});
  readonly memory: Ram;
  readonly stride: number;
  readonly screen: Scanout;

  constructor(
    readonly width: number,
    readonly height: number,
    allocate: (size: number) => Ram,
  ) {
    this.stride = (width * XRGB8888.bits) / 8;
    this.memory = allocate(this.stride * height);
    const mode = { width, height, memory: this.memory, offset: 0, pitch: this.stride, format: XRGB8888 };
    this.screen = new Scanout(() => mode);
  }

  restored(): void {
    this.screen.invalidate();
  }
}

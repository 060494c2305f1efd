import { lowWord } from "../../core/bits.ts";
import type { Device, IoRegion, RegisterTable } from "../../core/device.ts";
import type { Log } from "../../core/log.ts";
import type { Ram } from "../../core/memory.ts";
import { defineState } from "../../core/state.ts";
import { RGB888, swapRedAndBlue } from "./pixel-format.ts";
import { Scanout } from "./scanout.ts";

enum Port {
  COMMAND,
  X1,
  Y1,
}
const PORTS = 8;

enum Command {
  NOP,
  SET_RESOLUTION,
  GET_RESOLUTION,
}

/** Red comes first in memory. */
const FORMAT = swapRedAndBlue(RGB888);
const BYTES_PER_PIXEL = 3;
const SHORTEST_SIDE = 10;
const LONGEST_SIDE = 8192;

/** The `fb` and `fbctrl` devices of GXemul's test machines. */
export class TestFramebuffer implements Device {
  /** The size of video memory. The control registers follow it. */
  static readonly MEMORY_SIZE = 0xf0_0000;

  readonly state = defineState(1, { width: 640, height: 480, port: 0, ports: new Uint32Array(PORTS) });

  private readonly table: RegisterTable = {
    0x00: { name: "PORT", read: () => this.state.port, write: (value) => (this.state.port = value) },
    0x10: { name: "DATA", read: () => this.state.ports[this.state.port] ?? 0, write: (value) => this.writePort(value) },
  };

  /** An access of any width carries the whole value, in the CPU's byte order. */
  readonly registers: IoRegion = {
    size: 0x20,
    table: this.table,
    read: (offset) => this.table[offset]?.read?.() ?? 0,
    write: (offset, _, value) => this.table[offset]?.write?.(value),
    read64: (offset) => BigInt(this.registers.read(offset, 4)),
    write64: (offset, value) => this.registers.write(offset, 4, lowWord(value)),
  };

  readonly screen = new Scanout(() => {
    const { width, height } = this.state;
    return { width, height, memory: this.memory, offset: 0, pitch: width * BYTES_PER_PIXEL, format: FORMAT };
  });

  /** @param watched When false the resolution reads as 0 by 0, which tells a guest to use its serial console. */
  constructor(
    readonly memory: Ram,
    private readonly watched: boolean,
    private readonly log: Log,
  ) {}

  restored(): void {
    this.screen.invalidate();
  }

  private writePort(value: number): void {
    const { port, ports, width, height } = this.state;
    if (port >= PORTS) return;
    ports[port] = value;
    if (port !== Port.COMMAND || value === Command.NOP) return;
    if (value === Command.SET_RESOLUTION) this.resize(ports[Port.X1], ports[Port.Y1]);
    else if (value === Command.GET_RESOLUTION) ports.set(this.watched ? [width, height] : [0, 0], Port.X1);
    else this.log.unsupported("fbctrl commands other than getting and setting the resolution");
  }

  /** What was drawn keeps its place on the screen. */
  private resize(width: number, height: number): void {
    const { state, memory } = this;
    const oldPitch = state.width * BYTES_PER_PIXEL;
    const pitch = width * BYTES_PER_PIXEL;
    const sidesFit = Math.min(width, height) >= SHORTEST_SIDE && Math.max(width, height) <= LONGEST_SIDE;
    if (!sidesFit || pitch * height > memory.size) {
      this.log.unsupported("a framebuffer resolution that is too small or too large");
      return;
    }
    const pixels = new Uint8Array(pitch * height);
    for (let y = 0; y < Math.min(height, state.height); y++) {
      pixels.set(memory.bytes.subarray(y * oldPitch, y * oldPitch + Math.min(pitch, oldPitch)), y * pitch);
    }
    memory.write(0, pixels);
    Object.assign(state, { width, height });
  }
}

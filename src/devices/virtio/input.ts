/** Virtio input devices (Virtio 1.2, section 5.8), which pass on the events of Linux's evdev. */
import type { Keyboard, Mouse, MouseReport } from "../../core/input.ts";
import type { Log } from "../../core/log.ts";
import { defineState, resetState } from "../../core/state.ts";
import { LINUX_KEY_CODES } from "../input/linux-key-codes.ts";
import { DeviceId, Virtio, type VirtioDevice } from "./core.ts";

enum EventType {
  Syn = 0,
  Key = 1,
  Rel = 2,
  Rep = 0x14,
}

enum Select {
  IdName = 0x01,
  IdDevIds = 0x03,
  EvBits = 0x11,
}

enum Axis {
  X = 0,
  Y = 1,
  Wheel = 8,
}

const BUTTONS = [0x110, 0x111, 0x112];
const BUS_VIRTUAL = 6;
const CONFIG_HEADER = 8;
const EVENT_QUEUE = 0;
/** Further events are lost while this many wait for the driver. */
const MAX_WAITING = 1024;

type InputEvent = readonly [type: EventType, code: number, value: number];

function bitmap(codes: readonly number[]): Uint8Array {
  const bytes = new Uint8Array((Math.max(0, ...codes) >> 3) + 1);
  for (const code of codes) bytes[code >> 3] |= 1 << (code & 7);
  return bytes;
}

class VirtioInput implements VirtioDevice {
  /** `waiting` has two words for each event, as the driver will see them. */
  readonly state = defineState(1, { select: 0, subselect: 0, buttons: 0, waiting: [] as number[] });
  readonly virtio: Virtio;

  /** @param codes What it can send, by `EventType`. */
  constructor(
    private readonly name: string,
    private readonly codes: Readonly<Record<number, readonly number[] | undefined>>,
    log: Log,
  ) {
    const { state } = this;
    this.virtio = new Virtio(
      {
        id: DeviceId.Input,
        queues: 2,
        config: () => this.config(),
        writeConfig: (offset, byte) => {
          if (offset === 0) state.select = byte;
          if (offset === 1) state.subselect = byte;
        },
        notified: (queue, index) => (index === EVENT_QUEUE ? this.deliver() : queue.serve(() => 0)),
        reset: () => resetState(this),
      },
      log,
    );
  }

  protected send(events: readonly InputEvent[]): void {
    const { waiting } = this.state;
    if (!this.virtio.running || events.length === 0 || waiting.length >= 2 * MAX_WAITING) return;
    for (const [type, code, value] of [...events, [EventType.Syn, 0, 0]]) waiting.push(type | (code << 16), value);
    this.deliver();
  }

  private deliver(): void {
    const { waiting } = this.state;
    this.virtio.queues[EVENT_QUEUE].serve(({ writable }) =>
      waiting.length > 0 ? writable.write(0, new Uint8Array(Int32Array.from(waiting.splice(0, 2)).buffer)) : undefined,
    );
  }

  private config(): Uint8Array {
    const { select, subselect } = this.state;
    const codes = this.codes[subselect];
    let answer: ArrayLike<number> = [];
    if (select === Select.IdName) answer = new TextEncoder().encode(this.name);
    else if (select === Select.IdDevIds) answer = [BUS_VIRTUAL, 0, 0, 0, 0, 0, 1, 0];
    else if (select === Select.EvBits && codes) answer = bitmap(codes);
    const config = new Uint8Array(CONFIG_HEADER + answer.length);
    config.set([select, subselect, answer.length]);
    config.set(answer, CONFIG_HEADER);
    return config;
  }
}

export class VirtioKeyboard extends VirtioInput implements Keyboard {
  constructor(log: Log) {
    super("Virtio Keyboard", { [EventType.Key]: [...LINUX_KEY_CODES.values()], [EventType.Rep]: [] }, log);
  }

  key(name: string, down: boolean): void {
    const code = LINUX_KEY_CODES.get(name);
    if (code !== undefined) this.send([[EventType.Key, code, Number(down)]]);
  }
}

export class VirtioMouse extends VirtioInput implements Mouse {
  constructor(log: Log) {
    super("Virtio Mouse", { [EventType.Key]: BUTTONS, [EventType.Rel]: [Axis.X, Axis.Y, Axis.Wheel] }, log);
  }

  move({ dx, dy, wheel, buttons }: MouseReport): void {
    const changed = buttons ^ this.state.buttons;
    this.state.buttons = buttons;
    const motion: InputEvent[] = [
      [EventType.Rel, Axis.X, dx],
      [EventType.Rel, Axis.Y, dy],
      [EventType.Rel, Axis.Wheel, -wheel],
    ];
    const clicks = BUTTONS.map((code, bit): InputEvent => [EventType.Key, code, (buttons >> bit) & 1]);
    this.send([...motion.filter(([, , value]) => value !== 0), ...clicks.filter((_, bit) => changed & (1 << bit))]);
  }
}

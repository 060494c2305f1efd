import type { Mouse, MouseReport } from "../../core/input.ts";
import { defineState, type Stateful } from "../../core/state.ts";
import { type Ps2Device, Reply } from "./ps2.ts";

enum Command {
  None = 0,
  ResetScaling = 0xe6,
  SetScaling = 0xe7,
  SetResolution = 0xe8,
  StatusRequest = 0xe9,
  SetStreamMode = 0xea,
  ReadData = 0xeb,
  ResetWrapMode = 0xec,
  SetWrapMode = 0xee,
  SetRemoteMode = 0xf0,
  ReadId = 0xf2,
  SetSampleRate = 0xf3,
  Enable = 0xf4,
  Disable = 0xf5,
  SetDefault = 0xf6,
  Resend = 0xfe,
  Reset = 0xff,
}

enum Model {
  Plain = 0,
  IntelliMouse = 3,
  IntelliMouseExplorer = 4,
}

/** A driver asks for a wheel by setting these sample rates in a row. */
const KNOCKS: Record<string, Model | undefined> = {
  "200,100,80": Model.IntelliMouse,
  "200,200,80": Model.IntelliMouseExplorer,
};

enum Header {
  Buttons = 0x07,
  AlwaysSet = 0x08,
  XSign = 0x10,
  YSign = 0x20,
}

enum Status {
  Right = 0x01,
  Middle = 0x02,
  Left = 0x04,
  Scaling = 0x10,
  Enabled = 0x20,
  Remote = 0x40,
}

const DEFAULTS = { enabled: false, remote: false, scaling: false, resolution: 2, sampleRate: 100 };
/** Small movements under 2:1 scaling. Larger ones are doubled. */
const SCALED = [0, 1, 1, 3, 6, 9];
const MAX_STEP = 127;
const MAX_WHEEL_STEP = 7;
const MAX_BACKLOG = 4096;
const BUFFER_SIZE = 256;

/** A three-button mouse with a wheel (IBM PS/2 Mouse Technical Reference, and Microsoft's extensions). */
export class Ps2Mouse implements Mouse, Ps2Device, Stateful {
  readonly state = defineState(1, {
    ...DEFAULTS,
    model: Model.Plain as Model,
    wrap: false as boolean,
    /** The command whose argument comes next. */
    awaiting: Command.None as Command,
    recentRates: [] as number[],
    /** Movement that has yet to be reported. Here y grows upwards. */
    backlog: { x: 0, y: 0, wheel: 0 },
    buttons: 0,
    lastPacket: [] as number[],
    output: [] as number[],
  });

  onData = (): void => {};

  move({ dx, dy, wheel, buttons }: MouseReport): void {
    const { state } = this;
    const { backlog } = state;
    const clicked = buttons !== state.buttons;
    state.buttons = buttons;
    if (!this.streaming && !state.remote) return;
    backlog.x = limit(backlog.x + Math.round(dx), MAX_BACKLOG);
    backlog.y = limit(backlog.y - Math.round(dy), MAX_BACKLOG);
    if (state.model !== Model.Plain) backlog.wheel = limit(backlog.wheel + Math.round(wheel), MAX_BACKLOG);
    if (clicked && this.streaming && state.output.length < BUFFER_SIZE) state.output.push(...this.packet());
    this.onData();
  }

  /** Movement adds up until the guest is ready for it, so a slow guest does not lag behind. */
  read(): number | undefined {
    const { output, backlog } = this.state;
    const moved = backlog.x !== 0 || backlog.y !== 0 || backlog.wheel !== 0;
    if (output.length === 0 && moved && this.streaming) output.push(...this.packet());
    return output.shift();
  }

  write(byte: number): void {
    const { state } = this;
    const command = state.awaiting;
    state.awaiting = Command.None;
    if (state.wrap && byte !== Command.ResetWrapMode && byte !== Command.Reset) state.output = [byte];
    else state.output = command === Command.None ? this.execute(byte) : this.takeArgument(command, byte);
    this.onData();
  }

  private get streaming(): boolean {
    return this.state.enabled && !this.state.remote && !this.state.wrap;
  }

  private execute(command: Command): number[] {
    const { state } = this;
    if (command === Command.ReadData) return [Reply.Acknowledge, ...this.packet()];
    if (command === Command.Resend) return [...state.lastPacket];
    Object.assign(state.backlog, { x: 0, y: 0, wheel: 0 });
    switch (command) {
      case Command.ReadId:
        return [Reply.Acknowledge, state.model];
      case Command.StatusRequest:
        return [Reply.Acknowledge, this.status(), state.resolution, state.sampleRate];
      case Command.Reset:
        Object.assign(state, DEFAULTS, { model: Model.Plain, wrap: false, recentRates: [] });
        return [Reply.Acknowledge, Reply.SelfTestPassed, state.model];
      case Command.SetDefault:
        Object.assign(state, DEFAULTS);
        break;
      case Command.SetScaling:
      case Command.ResetScaling:
        state.scaling = command === Command.SetScaling;
        break;
      case Command.SetRemoteMode:
      case Command.SetStreamMode:
        state.remote = command === Command.SetRemoteMode;
        break;
      case Command.SetWrapMode:
      case Command.ResetWrapMode:
        state.wrap = command === Command.SetWrapMode;
        break;
      case Command.Enable:
      case Command.Disable:
        state.enabled = command === Command.Enable;
        break;
      case Command.SetResolution:
      case Command.SetSampleRate:
        state.awaiting = command;
        break;
      default:
        return [Reply.Resend];
    }
    return [Reply.Acknowledge];
  }

  private takeArgument(command: Command, argument: number): number[] {
    const { state } = this;
    if (command === Command.SetResolution) {
      state.resolution = argument & 3;
    } else {
      state.sampleRate = argument;
      state.recentRates = [...state.recentRates, argument].slice(-3);
      state.model = KNOCKS[state.recentRates.join()] ?? state.model;
    }
    return [Reply.Acknowledge];
  }

  private status(): number {
    const { buttons, scaling, enabled, remote } = this.state;
    const held = (buttons & 1 ? Status.Left : 0) | (buttons & 2 ? Status.Right : 0) | (buttons & 4 ? Status.Middle : 0);
    return held | (scaling ? Status.Scaling : 0) | (enabled ? Status.Enabled : 0) | (remote ? Status.Remote : 0);
  }

  /** Reports as much of the backlog as fits. */
  private packet(): number[] {
    const { state } = this;
    const take = (axis: keyof typeof state.backlog, most: number) => {
      const step = limit(state.backlog[axis], most);
      state.backlog[axis] -= step;
      return step;
    };
    const scale = (step: number) =>
      state.scaling && this.streaming ? Math.sign(step) * (SCALED[Math.abs(step)] ?? 2 * Math.abs(step)) : step;
    const x = scale(take("x", MAX_STEP));
    const y = scale(take("y", MAX_STEP));
    const wheel = take("wheel", MAX_WHEEL_STEP);
    const signs = (x < 0 ? Header.XSign : 0) | (y < 0 ? Header.YSign : 0);
    state.lastPacket = [Header.AlwaysSet | signs | (state.buttons & Header.Buttons), x & 0xff, y & 0xff];
    if (state.model !== Model.Plain) state.lastPacket.push(wheel & (state.model === Model.IntelliMouse ? 0xff : 0x0f));
    return state.lastPacket;
  }
}

function limit(value: number, most: number): number {
  return Math.max(-most, Math.min(most, value));
}

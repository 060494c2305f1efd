import type { Keyboard } from "../../core/input.ts";
import { defineState, type Stateful } from "../../core/state.ts";
import { type Ps2Device, Reply } from "./ps2.ts";
import { type ScanCodeSet, scanCodes } from "./scan-codes.ts";

enum Command {
  None = 0,
  SetIndicators = 0xed,
  Echo = 0xee,
  SelectSet = 0xf0,
  ReadId = 0xf2,
  SetTypematicRate = 0xf3,
  Enable = 0xf4,
  DefaultDisable = 0xf5,
  SetDefault = 0xf6,
  SetAllTypematic = 0xf7,
  SetAllMakeBreak = 0xf8,
  SetAllMake = 0xf9,
  SetAllTypematicMakeBreak = 0xfa,
  SetKeyTypematic = 0xfb,
  SetKeyMakeBreak = 0xfc,
  SetKeyMake = 0xfd,
  Resend = 0xfe,
  Reset = 0xff,
}

const ID = [0xab, 0x83];
/** Far more than a real keyboard holds, so that a script's typing is not lost while the guest is busy. */
const BUFFER_SIZE = 4096;
const MAX_REPLIES = 16;

/** A 101/102-key keyboard (IBM PS/2 Hardware Interface Technical Reference). The host repeats its keys. */
export class Ps2Keyboard implements Keyboard, Ps2Device, Stateful {
  readonly state = defineState(1, {
    scanning: true as boolean,
    set: 2 as ScanCodeSet,
    indicators: 0,
    /** The command whose argument comes next. */
    awaiting: Command.None as Command,
    lastSent: 0,
    /** Answers to commands overtake keystrokes. */
    replies: [] as number[],
    keystrokes: [] as number[],
  });

  onData = (): void => {};

  key(code: string, down: boolean): void {
    const { scanning, set, keystrokes } = this.state;
    const bytes = scanCodes(code, down, set);
    if (!scanning || keystrokes.length + bytes.length > BUFFER_SIZE) return;
    keystrokes.push(...bytes);
    this.onData();
  }

  read(): number | undefined {
    const { state } = this;
    const byte = state.replies.shift() ?? state.keystrokes.shift();
    state.lastSent = byte ?? state.lastSent;
    return byte;
  }

  write(byte: number): void {
    const { state } = this;
    const command = byte < Command.SetIndicators ? state.awaiting : Command.None;
    state.awaiting = Command.None;
    const reply = command === Command.None ? this.execute(byte) : this.takeArgument(command, byte);
    state.replies = [...state.replies, ...reply].slice(-MAX_REPLIES);
    this.onData();
  }

  private execute(command: Command): number[] {
    const { state } = this;
    switch (command) {
      case Command.Echo:
        return [Command.Echo];
      case Command.Resend:
        return [state.lastSent];
      case Command.ReadId:
        return [Reply.Acknowledge, ...ID];
      case Command.Reset:
        Object.assign(state, { scanning: true, set: 2, indicators: 0, replies: [], keystrokes: [] });
        return [Reply.Acknowledge, Reply.SelfTestPassed];
      case Command.Enable:
      case Command.DefaultDisable:
      case Command.SetDefault:
        state.scanning = command !== Command.DefaultDisable;
        state.keystrokes = [];
        return [Reply.Acknowledge];
      case Command.SetIndicators:
      case Command.SelectSet:
      case Command.SetTypematicRate:
      case Command.SetKeyTypematic:
      case Command.SetKeyMakeBreak:
      case Command.SetKeyMake:
        state.awaiting = command;
        return [Reply.Acknowledge];
      case Command.SetAllTypematic:
      case Command.SetAllMakeBreak:
      case Command.SetAllMake:
      case Command.SetAllTypematicMakeBreak:
        return [Reply.Acknowledge];
      default:
        return [Reply.Resend];
    }
  }

  private takeArgument(command: Command, argument: number): number[] {
    const { state } = this;
    if (command === Command.SetIndicators) state.indicators = argument;
    if (command === Command.SelectSet) {
      if (argument === 0) return [Reply.Acknowledge, state.set];
      if (argument > 3) return [Reply.Resend];
      state.set = argument as ScanCodeSet;
      state.keystrokes = [];
    }
    return [Reply.Acknowledge];
  }
}

import { defineState, type Stateful } from "../../../core/state.ts";
import { cdbLength } from "./protocol.ts";
import type { ScsiTarget } from "./target.ts";

/** The MSG, C/D and I/O lines. */
export enum Phase {
  DataOut = 0,
  DataIn = 1,
  Command = 2,
  Status = 3,
  MessageOut = 6,
  MessageIn = 7,
  BusFree = 8,
}

/** Set in the phases that send to the initiator. */
export const TO_INITIATOR = 1;

enum Message {
  CommandComplete = 0x00,
  Extended = 0x01,
  Abort = 0x06,
  Reject = 0x07,
  NoOperation = 0x08,
  BusDeviceReset = 0x0c,
  FirstOfTwoBytes = 0x20,
  LastOfTwoBytes = 0x2f,
  Identify = 0x80,
}

const SYNCHRONOUS_TRANSFER = 0x01;
const UNIT_UNKNOWN = -1;

/** A parallel SCSI bus as its one initiator sees it (SCSI-2 chapter 6). Targets never disconnect. */
export class ScsiBus implements Stateful {
  readonly state = defineState(1, {
    target: 0,
    unit: UNIT_UNKNOWN,
    /** How far the command has come. Messages interrupt it. */
    stage: Phase.BusFree as Phase,
    attention: false as boolean,
    command: [] as number[],
    status: 0,
    messageOut: [] as number[],
    messageIn: [] as number[],
  });

  /** `targets` is by SCSI id. */
  constructor(private readonly targets: readonly (ScsiTarget | undefined)[]) {}

  get phase(): Phase {
    const { stage, attention, messageIn } = this.state;
    if (stage === Phase.BusFree) return stage;
    if (attention) return Phase.MessageOut;
    return messageIn.length > 0 ? Phase.MessageIn : stage;
  }

  /** Returns whether the target answered. */
  select(id: number, attention: boolean): boolean {
    this.release();
    if (this.targets[id])
      Object.assign(this.state, { target: id, unit: UNIT_UNKNOWN, stage: Phase.Command, attention });
    return this.targets[id] !== undefined;
  }

  release(): void {
    const { state } = this;
    state.stage = Phase.BusFree;
    state.attention = false;
    for (const bytes of [state.command, state.messageOut, state.messageIn]) bytes.length = 0;
  }

  setAttention(raised: boolean): void {
    this.state.attention = raised;
  }

  /** Sends a byte in the current phase. ATN falls with the `last` byte of a message. */
  send(byte: number, last = false): void {
    const { phase } = this;
    if (phase === Phase.MessageOut) this.takeMessageByte(byte, last);
    else if (phase === Phase.Command) this.takeCommandByte(byte);
    else if (phase === Phase.DataOut) this.transfer(1, (piece) => piece.fill(byte));
  }

  /** Takes a byte of data or status. A message byte stays on the bus until `acceptMessage`. */
  receive(): number {
    const { phase, state } = this;
    if (phase === Phase.MessageIn) return state.messageIn[0] ?? Message.CommandComplete;
    if (phase === Phase.Status) {
      state.stage = Phase.MessageIn;
      return state.status;
    }
    const byte = this.target.data.readByte();
    this.followData();
    return byte;
  }

  acceptMessage(): void {
    const { messageIn, stage } = this.state;
    if (messageIn.shift() === undefined && stage === Phase.MessageIn) this.release();
  }

  /** In a data phase, as `DataPhase.transfer`. */
  transfer(length: number, move: (piece: Uint8Array, done: number) => void): number {
    const moved = this.target.data.transfer(length, move);
    this.followData();
    return moved;
  }

  private get target(): ScsiTarget {
    return this.targets[this.state.target] as ScsiTarget;
  }

  private takeCommandByte(byte: number): void {
    const { command, unit } = this.state;
    if (command.push(byte) < cdbLength(command[0])) return;
    // Before there was an IDENTIFY message, the command named the unit.
    this.target.begin(Uint8Array.from(command), unit === UNIT_UNKNOWN ? command[1] >> 5 : unit);
    this.followData();
  }

  private followData(): void {
    const { state, target } = this;
    if (target.data.remaining > 0) {
      state.stage = target.data.toDrive ? Phase.DataOut : Phase.DataIn;
    } else {
      state.status = target.finish();
      state.stage = Phase.Status;
    }
  }

  private takeMessageByte(byte: number, last: boolean): void {
    const { messageOut } = this.state;
    if (last) this.state.attention = false;
    if (messageOut.push(byte) >= messageLength(messageOut)) this.obey(messageOut.splice(0));
  }

  /** Queue tags mean nothing to a target that has one command at a time. */
  private obey([code, , extended, period]: number[]): void {
    const { state } = this;
    if (code & Message.Identify) {
      state.unit = code & 7;
    } else if (code === Message.Abort || code === Message.BusDeviceReset) {
      this.release();
    } else if (code === Message.Extended && extended === SYNCHRONOUS_TRANSFER) {
      // An offset of 0 asks for asynchronous transfers.
      this.answer([Message.Extended, 3, SYNCHRONOUS_TRANSFER, period ?? 0, 0]);
    } else if (code !== Message.NoOperation && code !== Message.Reject && !hasTwoBytes(code)) {
      this.answer([Message.Reject]);
    }
  }

  private answer(message: number[]): void {
    this.state.messageIn.splice(0, Infinity, ...message);
  }
}

function hasTwoBytes(code: number): boolean {
  return code >= Message.FirstOfTwoBytes && code <= Message.LastOfTwoBytes;
}

function messageLength([code, length = 0]: number[]): number {
  if (code === Message.Extended) return 2 + length;
  return hasTwoBytes(code) ? 2 : 1;
}

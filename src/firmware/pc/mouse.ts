/** INT 15h function C2h, and INT 74h: the PS/2 mouse. */
import { Seg } from "../../cpus/x86/interface.ts";
import type { BiosCall } from "./call.ts";
import { Port } from "./layout.ts";
import { farPointer } from "./pack.ts";

enum Controller {
  OutputFull = 0x01,
  FromMouse = 0x20,
  WriteToMouse = 0xd4,
}

enum Command {
  Scale1 = 0xe6,
  Scale2 = 0xe7,
  Resolution = 0xe8,
  Status = 0xe9,
  Identify = 0xf2,
  SampleRate = 0xf3,
  Enable = 0xf4,
  Disable = 0xf5,
  Reset = 0xff,
}

enum Status {
  Success,
  InvalidFunction,
  InvalidInput,
  NoHandler = 5,
}

const SAMPLE_RATES = [10, 20, 40, 60, 80, 100, 200];
const PACKET_SIZE = 3;
/** Always set in the first byte of a packet. */
const SYNCHRONISATION = 0x08;

function receive(call: BiosCall): number | undefined {
  const ready = Controller.OutputFull | Controller.FromMouse;
  return (call.in(Port.KeyboardCommand) & ready) === ready ? call.in(Port.KeyboardData) : undefined;
}

/** Sends bytes to the mouse, and returns its answer to the last, without the acknowledgement. */
function exchange(call: BiosCall, ...bytes: number[]): number[] {
  let answer: (number | undefined)[] = [];
  for (const byte of bytes) {
    call.out(Port.KeyboardCommand, Controller.WriteToMouse);
    call.out(Port.KeyboardData, byte);
    answer = Array.from({ length: 1 + PACKET_SIZE }, () => receive(call));
  }
  return answer.slice(1).map((byte) => byte ?? 0);
}

export class MouseServices {
  /** Part of the BIOS's state. */
  readonly state = { handler: 0, packet: [] as number[] };

  service(call: BiosCall): void {
    this.state.packet = [];
    call.returnStatus(this.perform(call));
  }

  /** Leaves the handler's four arguments on the stack, and calls it if they are a whole packet. */
  interrupt(call: BiosCall): void {
    const { packet, handler } = this.state;
    const byte = receive(call);
    if (byte !== undefined && (packet.length > 0 || byte & SYNCHRONISATION)) packet.push(byte);
    for (let i = 0; i <= PACKET_SIZE; i++) call.push(packet[i] ?? 0);
    if (packet.length < PACKET_SIZE) return;
    packet.length = 0;
    if (handler !== 0) call.thenCall(handler);
  }

  private perform(call: BiosCall): Status {
    const { regs } = call;
    switch (regs.al) {
      case 0:
        if (regs.bh > 1) return Status.InvalidFunction;
        if (regs.bh === 1 && this.state.handler === 0) return Status.NoHandler;
        exchange(call, regs.bh ? Command.Enable : Command.Disable);
        break;
      case 1:
        [regs.bl, regs.bh] = exchange(call, Command.Reset);
        break;
      case 2:
        if (regs.bh >= SAMPLE_RATES.length) return Status.InvalidInput;
        exchange(call, Command.SampleRate, SAMPLE_RATES[regs.bh]);
        break;
      case 3:
        if (regs.bh > 3) return Status.InvalidInput;
        exchange(call, Command.Resolution, regs.bh);
        break;
      case 4:
        [regs.bh] = exchange(call, Command.Identify);
        break;
      case 5:
        if (regs.bh !== PACKET_SIZE) return Status.InvalidInput;
        exchange(call, Command.Reset);
        break;
      case 6:
        if (regs.bh > 2) return Status.InvalidFunction;
        if (regs.bh === 0) [regs.bl, regs.cl, regs.dl] = exchange(call, Command.Status);
        else exchange(call, regs.bh === 1 ? Command.Scale1 : Command.Scale2);
        break;
      case 7:
        this.state.handler = farPointer(call.cpu.segment(Seg.ES).selector, regs.bx);
        break;
      default:
        call.missing("BIOS mouse", regs.al);
        return Status.InvalidFunction;
    }
    return Status.Success;
  }
}

/** INT 14h. */
import { MILLISECOND, SECOND } from "../../core/clock.ts";
import type { BiosCall, Functions, Service } from "./call.ts";
import { DataArray } from "./data-area.ts";
import { DATA_AREA } from "./layout.ts";
import type { Waiting } from "./waiting.ts";

enum Uart {
  Data = 0,
  LineControl = 3,
  LineStatus = 5,
  ModemStatus = 6,
}

enum LineStatus {
  DataReady = 0x01,
  Errors = 0x1e,
  TransmitterEmpty = 0x20,
  /** The BIOS's own. */
  TimedOut = 0x80,
}

const DIVISOR_LATCH = 0x80;
const BAUD_RATES = [110, 150, 300, 600, 1200, 2400, 4800, 9600];
const PORT_COUNT = 4;

export function serialFunctions(waiting: Waiting): Functions {
  const onPort =
    (service: (call: BiosCall, port: number) => void): Service =>
    (call) => {
      const { regs, memory } = call;
      const port = regs.dx < PORT_COUNT ? memory.read(DATA_AREA + DataArray.SerialPorts + 2 * regs.dx, 2) : 0;
      if (port === 0) regs.ah = LineStatus.TimedOut;
      else service(call, port);
    };

  /** Runs `then` once the line's status has `bit`, unless the port's time runs out first. */
  const when = (bit: LineStatus, then: (call: BiosCall, port: number, status: number) => void): Service =>
    onPort((call, port) => {
      const status = call.in(port + Uart.LineStatus);
      const seconds = call.memory.read(DATA_AREA + DataArray.SerialTimeouts + call.regs.dx, 1);
      if (status & bit) {
        waiting.done();
        then(call, port, status);
      } else if (waiting.elapsed(call, seconds * SECOND, MILLISECOND)) {
        call.regs.ah = status | LineStatus.TimedOut;
      }
    });

  return {
    0x00: onPort(initialise),
    0x01: when(LineStatus.TransmitterEmpty, (call, port, status) => {
      call.out(port + Uart.Data, call.regs.al);
      call.regs.ah = status;
    }),
    0x02: when(LineStatus.DataReady, (call, port, status) => {
      call.regs.al = call.in(port + Uart.Data);
      call.regs.ah = status & LineStatus.Errors;
    }),
    0x03: onPort(returnStatus),
  };
}

function initialise(call: BiosCall, port: number): void {
  const { al } = call.regs;
  call.out(port + Uart.LineControl, DIVISOR_LATCH);
  call.out(port + Uart.Data, Math.round(115_200 / BAUD_RATES[al >> 5]), 2);
  call.out(port + Uart.LineControl, al & 0x1f);
  returnStatus(call, port);
}

function returnStatus(call: BiosCall, port: number): void {
  call.regs.ah = call.in(port + Uart.LineStatus);
  call.regs.al = call.in(port + Uart.ModemStatus);
}

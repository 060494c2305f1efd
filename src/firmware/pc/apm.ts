/** Advanced Power Management BIOS Interface Specification 1.2: INT 15h function 53h, and its protected-mode entry. */
import type { Power } from "../../core/power.ts";
import type { BiosCall } from "./call.ts";
import { SYSTEM_ROM, SYSTEM_ROM_SIZE } from "./layout.ts";

enum Status {
  Success = 0x00,
  Unsupported = 0x0c,
  CannotEnterState = 0x60,
  NoEvents = 0x80,
}

const VERSION = 0x0102;
const SIGNATURE = 0x504d;
const BOTH_PROTECTED_MODES = 0x0003;
const ALL_DEVICES = 0x0001;
const OFF = 0x0003;
const ON_LINE = 0x01ff;
const NO_BATTERY = 0x80ff;
const UNKNOWN = 0xffff;
/** Connecting in real mode, disconnecting, idle, busy, enabling, restoring the defaults, and engaging. */
const CHANGE_NOTHING = [0x01, 0x04, 0x05, 0x06, 0x08, 0x09, 0x0d, 0x0f];

/** Returns whether it failed, with the reason in AH. The stub at `entry` serves both 16-bit and 32-bit code. */
export function apmService(call: BiosCall, power: Power, entry: number): boolean {
  const status = perform(call, power, entry);
  if (status === Status.Unsupported) call.missing("APM", call.regs.al);
  if (status !== Status.Success) call.regs.ah = status;
  return status !== Status.Success;
}

function perform({ regs }: BiosCall, power: Power, entry: number): Status {
  const segment = SYSTEM_ROM >> 4;
  const length = SYSTEM_ROM_SIZE - 1;
  switch (regs.al) {
    case 0x00:
      Object.assign(regs, { ax: VERSION, bx: SIGNATURE, cx: BOTH_PROTECTED_MODES });
      break;
    case 0x02:
      Object.assign(regs, { ax: segment, bx: entry & 0xffff, cx: segment, si: length, di: length });
      break;
    case 0x03:
      Object.assign(regs, { ax: segment, ebx: entry & 0xffff, cx: segment, dx: segment, di: length });
      regs.esi = (length << 16) | length;
      break;
    case 0x07:
      if (regs.bx !== ALL_DEVICES || regs.cx !== OFF) return Status.CannotEnterState;
      power.off();
      break;
    case 0x0a:
      Object.assign(regs, { bx: ON_LINE, cx: NO_BATTERY, dx: UNKNOWN, si: 0 });
      break;
    case 0x0b:
      return Status.NoEvents;
    case 0x0e:
      regs.ax = Math.min(regs.cx, VERSION);
      break;
    default:
      if (!CHANGE_NOTHING.includes(regs.al)) return Status.Unsupported;
  }
  return Status.Success;
}

import { merge } from "../../core/bits.ts";
import { Type } from "../../dyntrans/index.ts";
import type { ArmCpu } from "./cpu.ts";
import { Exception, skipInstruction } from "./exceptions.ts";
import { Psr } from "./psr.ts";

const { I32 } = Type;

/** Why a CPU is not running. */
export enum Sleep {
  Awake,
  UntilInterrupt,
  UntilEvent,
  /** Only firmware starts it again. */
  PoweredOff,
}

/** The work of instructions that is too rare or too intricate to translate. */
export function createHelpers(cpu: ArmCpu) {
  const { engine, regs } = cpu;
  return {
    raise: engine.helper([I32, I32], (exception, detail) => cpu.raise(exception, detail)),
    alignmentFault: engine.helper([I32, I32], (address, access) => cpu.alignmentFault(address, access)),

    supervisorCall: engine.helper([I32, I32], (immediate, length) => {
      if (cpu.serveCall?.(immediate)) return;
      engine.leave();
      skipInstruction(cpu, length);
      cpu.raise(Exception.SupervisorCall, immediate);
    }),

    firmwareCall: engine.helper([], () => (cpu.serveFirmware ? cpu.serveFirmware() : cpu.raise(Exception.Undefined))),

    returnFromException: engine.helper([I32, I32], (target, psr) => {
      engine.leave();
      regs.cpsr = psr;
      engine.pc.low = target & (regs.cpsr & Psr.T ? ~1 : ~3);
    }),

    writeStatus: engine.helper([I32, I32], (value, mask) => regs.setStatus(merge(regs.status.low, value, mask) | 0)),
    readBanked: engine.helper([I32, I32], (mode, n) => regs.banked(mode, n).low, { result: I32 }),
    writeBanked: engine.helper([I32, I32, I32], (mode, n, value) => {
      regs.banked(mode, n).low = value;
    }),
    sleep: engine.helper([I32], (sleep) => cpu.sleep(sleep)),
  };
}

/** The Power State Coordination Interface, version 1.0 (DEN 0022), which a guest calls with HVC or SMC. */
import { hex } from "../core/bits.ts";
import type { Power } from "../core/power.ts";
import type { ArmCpu } from "../cpus/arm/cpu.ts";
import { Sleep } from "../cpus/arm/helpers.ts";

enum Call {
  Version = 0x8400_0000,
  CpuSuspend,
  CpuOff,
  CpuOn,
  AffinityInfo,
  MigrateInfoType = 0x8400_0006,
  SystemOff = 0x8400_0008,
  SystemReset,
  Features,
}

enum Result {
  Success = 0,
  NotSupported = -1,
  InvalidParameters = -2,
  AlreadyOn = -4,
}

const VERSION = 0x1_0000;
const NO_TRUSTED_OS = 2;
const AFFINITY = 0xff_ffff;

export function installPsci(cpus: readonly ArmCpu[], power: Power): void {
  const turnOn = (target: ArmCpu | undefined, entry: number, context: number): Result => {
    if (!target) return Result.InvalidParameters;
    if (!target.poweredOff) return Result.AlreadyOn;
    target.restart();
    target.regs.r[0].low = context;
    target.jump(entry);
    return Result.Success;
  };
  /** Those that return nothing have succeeded. */
  const calls: Record<number, ((caller: ArmCpu, ...args: number[]) => unknown) | undefined> = {
    [Call.Version]: () => VERSION,
    [Call.CpuSuspend]: (caller) => caller.sleep(Sleep.UntilInterrupt),
    [Call.CpuOff]: (caller) => caller.sleep(Sleep.PoweredOff),
    [Call.CpuOn]: (_, target, entry, context) => turnOn(cpus[target & AFFINITY], entry, context),
    [Call.AffinityInfo]: (_, target) => Number(cpus[target & AFFINITY]?.poweredOff ?? Result.InvalidParameters),
    [Call.MigrateInfoType]: () => NO_TRUSTED_OS,
    [Call.SystemOff]: () => power.off(),
    [Call.SystemReset]: () => power.reboot(),
    [Call.Features]: (_, call) => (calls[call >>> 0] ? Result.Success : Result.NotSupported),
  };
  for (const cpu of cpus) {
    const { r } = cpu.regs;
    cpu.serveFirmware = () => {
      const call = calls[r[0].low >>> 0];
      if (!call) cpu.context.log.unsupported(`PSCI function ${hex(r[0].low >>> 0, 8)}`);
      const result = call ? call(cpu, r[1].low, r[2].low, r[3].low) : Result.NotSupported;
      r[0].low = typeof result === "number" ? result : Result.Success;
    };
  }
}

import { expect, test } from "vitest";
import { Msr } from "../../../src/cpus/x86/system/msrs.ts";
import { Rig } from "../../support/x86-cpu.ts";

// Intel's manual, volume 3, "Time-Stamp Counter Adjustment".
test("a write to the time-stamp counter or to TSC_ADJUST moves the other by as much", () => {
  const { msrs } = new Rig(64).cpu;
  const read = () => [msrs.read(Msr.TimeStampCounter), msrs.read(Msr.TscAdjust)];
  const [start] = read();
  msrs.write(Msr.TimeStampCounter, start + 5000n);
  expect(read()).toEqual([start + 5000n, 5000n]);
  msrs.write(Msr.TscAdjust, 2000n);
  expect(read()).toEqual([start + 2000n, 2000n]);
});

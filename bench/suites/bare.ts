/** mix on the test machines, with no kernel, against GXemul. */
import { BARE_TARGETS, bareMix } from "../../scripts/guests/bare.ts";
import { expectedOutput } from "../../scripts/guests/boot.ts";
import { gxemulCommand } from "../../scripts/guests/gxemul.ts";
import { type Benchmark, gxemulTs, wholeProcess } from "../benchmark.ts";

function mix(target: string, engine: string, ratio: number): Benchmark {
  const { machine } = BARE_TARGETS[target];
  return {
    name: `bare/${machine}/${engine}`,
    peer: "GXemul",
    guestMiB: 32,
    figures: [wholeProcess(ratio)],
    prepare() {
      const args = ["-q", "-E", machine, bareMix(target)];
      return {
        ours: () => gxemulTs("--engine", engine, ...args),
        peer: () => gxemulCommand(args),
        result: (output) => output.replaceAll("\r", ""),
        expected: expectedOutput("mix"),
      };
    },
  };
}

export default [mix("mipsel", "jit", 0.11), mix("mipsel", "interpreter", 1.5), mix("arm", "jit", 0.11)];

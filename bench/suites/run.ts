/** Linux programs with no kernel: mix against qemu-user, and the start-up time against Node's own. */
import { join } from "node:path";
import { ARCHITECTURES } from "../../scripts/guests/architectures.ts";
import { expectedOutput } from "../../scripts/guests/boot.ts";
import { findTool, SOURCES } from "../../scripts/guests/host.ts";
import { USER_TARGETS, userProgram } from "../../scripts/guests/user-mode.ts";
import { type Benchmark, gxemulTs, wholeProcess } from "../benchmark.ts";

const MEMORY_MIB = 64;

function compiled(architecture: string, name: string): string {
  return userProgram(architecture, name, join(SOURCES, `${name}.c`), ["-O2", "-static"]);
}

function mix(architecture: string): Benchmark {
  return {
    name: `run/mix/${architecture}`,
    peer: "qemu-user",
    guestMiB: MEMORY_MIB,
    figures: [wholeProcess(1.25)],
    prepare() {
      const program = compiled(architecture, "mix");
      return {
        ours: () => gxemulTs("run", "-M", `${MEMORY_MIB}`, program),
        peer: () => [findTool(USER_TARGETS[architecture].qemu), program],
        result: (output) => output,
        expected: expectedOutput("mix"),
      };
    },
  };
}

function hello(architecture: string): Benchmark {
  return {
    name: `run/hello/${architecture}`,
    peer: "node -e 0",
    guestMiB: MEMORY_MIB,
    figures: [wholeProcess(2.5)],
    prepare() {
      const program = compiled(architecture, "hello");
      let isOurs = false;
      const command = (ours: boolean, words: string[]) => (): string[] => {
        isOurs = ours;
        return words;
      };
      return {
        ours: command(true, gxemulTs("run", program)),
        peer: command(false, [process.execPath, "-e", "0"]),
        // Only one of the two has anything to say.
        result: (output) => (output === (isOurs ? "hello, world\n" : "") ? "right" : undefined),
      };
    },
  };
}

export default Object.keys(ARCHITECTURES).flatMap((architecture) => [mix(architecture), hello(architecture)]);

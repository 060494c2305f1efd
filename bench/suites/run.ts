/** Linux programs with no kernel: mix and real programs against qemu-user, and the start-up time against Node's own. */
import { join } from "node:path";
import { ARCHITECTURES } from "../../scripts/guests/architectures.ts";
import { endOf, expectedOutput } from "../../scripts/guests/boot.ts";
import { findTool, SOURCES } from "../../scripts/guests/host.ts";
import { programsRoot } from "../../scripts/guests/linux.ts";
import { USER_TARGETS, userProgram } from "../../scripts/guests/user-mode.ts";
import { type Benchmark, gxemulTs, wholeProcess } from "../benchmark.ts";
import { jobAlone } from "../linux.ts";

const MEMORY_MIB = 64;
const PROGRAMS_MEMORY_MIB = 512;

function compiled(architecture: string, name: string): string {
  return userProgram(architecture, name, join(SOURCES, `${name}.c`), ["-O2", "-static"]);
}

function mix(architecture: string): Benchmark {
  return {
    name: `run/mix/${architecture}`,
    peer: "qemu-user",
    guestMiB: MEMORY_MIB,
    figures: [wholeProcess(1)],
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

/** The work of guests/jobs/, for the host's shell in the programs' root. `"$@"` is the emulator. */
const PROGRAMS: Readonly<Record<string, string>> = {
  lua: '"$@" usr/bin/lua5.4 inputs/work.lua',
  perl: '"$@" usr/bin/perl inputs/work.pl',
  xz: 'head -c 1000000 usr/bin/perl | "$@" usr/bin/xz -6 -T1 -c | md5sum',
  sqlite: '"$@" usr/bin/sqlite3 < inputs/work.sql',
  cc1: '"$@" usr/lib/gcc/*/*/cc1 -quiet -nostdinc -O2 inputs/mix.c -o - | md5sum',
  lame: 'head -c 900000 usr/bin/perl | "$@" usr/bin/lame --quiet -r - - | md5sum',
};

function programs(architecture: string): Benchmark {
  return {
    name: `run/programs/${architecture}`,
    peer: "qemu-user",
    guestMiB: PROGRAMS_MEMORY_MIB,
    figures: Object.keys(PROGRAMS).map((name) => jobAlone(name, 1)),
    meanRatio: 1,
    prepare(figures) {
      const root = programsRoot(architecture);
      const steps = figures.map(({ name }) => `${PROGRAMS[name]}; echo "${endOf(name)}"`);
      const script = ['cd "$0"', 'echo "guest: ready"', ...steps].join("\n");
      const inShell = (emulator: string[]) => ["sh", "-ec", script, root, ...emulator, "-L", root];
      return {
        ours: () => inShell(gxemulTs("run", "-M", `${PROGRAMS_MEMORY_MIB}`)),
        peer: () => inShell([findTool(USER_TARGETS[architecture].qemu)]),
        result: (output) => output,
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

export default Object.keys(ARCHITECTURES).flatMap((architecture) => [
  mix(architecture),
  programs(architecture),
  hello(architecture),
]);

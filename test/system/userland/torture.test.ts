/** GCC's execution tests. Set TORTURE_STEP=1 to run them all. */
import { spawnSync } from "node:child_process";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ARCHITECTURES } from "../../../scripts/guests/architectures.ts";
import { built, findTool, run } from "../../../scripts/guests/host.ts";
import { USER_TARGETS } from "../../../scripts/guests/user-mode.ts";
import { runProgram } from "../../../src/programs/index.ts";
import { need, scratchFolder } from "../../support/tools.ts";

const STEP = Number(process.env.TORTURE_STEP ?? 40);
const folder = scratchFolder();

function sources() {
  const archive = need("/usr/src/gcc-12/gcc-12.2.0-dfsg.tar.xz", "gcc-12-source");
  const unpacked = built("gcc-torture", { files: [], settings: statSync(archive).size }, (out) => {
    run(["tar", "tar xz-utils"], ["-xf", archive, "-C", out, "--wildcards", "*/gcc.c-torture/execute/*"]);
  });
  const tests = join(unpacked, "gcc-12.2.0/gcc/testsuite/gcc.c-torture/execute");
  const names = ["", "ieee"].flatMap((part) => readdirSync(join(tests, part)).map((name) => join(tests, part, name)));
  return names.filter((name) => name.endsWith(".c")).sort();
}

test.each(Object.keys(ARCHITECTURES))(
  "what passes under QEMU passes on %s",
  async (architecture) => {
    const { compiler, qemu, libraryRoot } = USER_TARGETS[architecture];
    // Each architecture has a different sample.
    const first = Object.keys(ARCHITECTURES).indexOf(architecture) % STEP;
    const sample = sources().filter((_, index) => index % STEP === first);
    const path = join(folder, architecture);
    const failures = [];
    let passed = 0;
    for (const [index, source] of sample.entries()) {
      const flags = ["-w", index % 2 ? "-O0" : "-O2", "-o", path, "-lm"];
      if (spawnSync(findTool(compiler), [source, ...flags]).status !== 0) continue;
      const { status, ending } = await runProgram({ path, confinement: { libraryRoot }, limits: { seconds: 100 } });
      if (status === 0) passed++;
      else if (spawnSync(findTool(qemu), ["-L", libraryRoot, path], { cwd: folder, timeout: 100_000 }).status === 0) {
        failures.push({ source, ending });
      }
    }
    console.log(`${architecture}: ${passed} of ${sample.length} passed`);
    expect(failures).toEqual([]);
    expect(passed).toBeGreaterThan(0.9 * sample.length);
  },
  Math.max(600_000, 4_000_000 / STEP),
);

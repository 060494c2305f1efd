/** What a compiler course does, against SPIM. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { findTool, ROOT } from "../../scripts/guests/host.ts";
import { type Benchmark, gxemulTs, wholeProcess } from "../benchmark.ts";

const TESTS = 1000;

const primes: Benchmark = {
  name: "courses/primes",
  peer: "SPIM",
  guestMiB: 32,
  figures: [wholeProcess(1 / 20)],
  prepare() {
    const args = ["-file", join(ROOT, "bench/suites/courses/primes.s")];
    return {
      ours: () => gxemulTs("run", ...args),
      peer: () => [findTool(["spim", "spim"]), ...args],
      result: (output) => /\d+$/.exec(output)?.[0],
      expected: "25997",
    };
  },
};

/** Each test is a different program, which adds its own number to its input. */
function writeTests(folder: string): string {
  for (let index = 0; index < TESTS; index++) {
    const source = `main: li $v0 5\nsyscall\naddiu $a0 $v0 ${index}\nli $v0 1\nsyscall\njr $ra\n`;
    const files = { s: source, in: "7\n", out: `${index + 7}\n` };
    for (const [ending, text] of Object.entries(files)) writeFileSync(join(folder, `${index}.${ending}`), text);
  }
  return folder;
}

const SPIM_LOOP = `passed=0
for source in "$1"/*.s; do
  read -r expected < "\${source%.s}.out"
  [ "$("$0" -file "$source" < "\${source%.s}.in" | tail -n 1)" = "$expected" ] && passed=$((passed + 1))
done
echo "$passed passed"`;

const grading: Benchmark = {
  name: "courses/1000-tests",
  peer: "SPIM",
  guestMiB: 256,
  figures: [{ name: "time", limit: TESTS / 100, measure: (run) => run.seconds }],
  prepare: () => ({
    ours: (scratch) => gxemulTs("test", writeTests(scratch)),
    peer: (scratch) => ["sh", "-c", SPIM_LOOP, findTool(["spim", "spim"]), writeTests(scratch)],
    result: (output) => /\d+ passed/.exec(output)?.[0],
    expected: `${TESTS} passed`,
  }),
};

export default [primes, grading];

/**
 * Runs gxemul-ts and a peer in turn, and prints the medians. See docs/benchmark.md.
 *
 *   npm run bench -- [filter...] [--runs N] [--alone] [--list]
 */
import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { availableParallelism, cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { ROOT } from "../scripts/guests/host.ts";
import { script } from "../scripts/guests/script.ts";
import { UserError } from "../src/core/errors.ts";
import type { Benchmark, Contest, Figure } from "./benchmark.ts";
import { type Row, rowsOf, table } from "./report.ts";
import { type Run, timeCommand } from "./run.ts";

type Side = "ours" | "peer";

async function loadSuites(): Promise<Benchmark[]> {
  const folder = new URL("suites/", import.meta.url);
  const files = readdirSync(folder).filter((name) => name.endsWith(".ts"));
  const suites = await Promise.all(files.sort().map((file) => import(new URL(file, folder).href)));
  return suites.flatMap((suite) => suite.default);
}

async function runOnce(contest: Contest, side: Side): Promise<Run> {
  const scratch = mkdtempSync(join(tmpdir(), "gxemul-ts-bench-"));
  try {
    return await timeCommand(contest[side](scratch), scratch, contest.replies);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

async function measure(benchmark: Benchmark, figures: Figure[], rounds: number, sides: Side[]): Promise<Row[]> {
  const contest = benchmark.prepare(figures);
  const runs: Record<Side, Run[]> = { ours: [], peer: [] };
  let { expected } = contest;
  for (let round = 1; round <= rounds; round++) {
    for (const side of sides) {
      const who = side === "ours" ? "gxemul-ts" : benchmark.peer;
      const run = await runOnce(contest, side);
      console.error(`${benchmark.name}: run ${round} of ${who} took ${run.seconds.toFixed(2)} s`);
      const result = contest.result(run.output);
      if (result === undefined) throw new UserError(`The work failed under ${who}:\n${run.output.slice(-2000)}`);
      expected ??= result;
      if (result !== expected)
        throw new UserError(`The results differ. ${who} gave:\n${result}\nand not:\n${expected}`);
      runs[side].push(run);
    }
  }
  return rowsOf(benchmark, figures, runs.ours, runs.peer);
}

await script(async () => {
  const { values, positionals: filters } = parseArgs({
    allowPositionals: true,
    options: { runs: { type: "string", default: "3" }, alone: { type: "boolean" }, list: { type: "boolean" } },
  });
  if (!/^[1-9]\d*$/.test(values.runs)) throw new UserError(`--runs takes a number from 1, not "${values.runs}".`);

  const benchmarks = await loadSuites();
  const nameOf = (benchmark: Benchmark, figure: Figure) => `${benchmark.name}/${figure.name}`;
  const names = benchmarks.flatMap((benchmark) => benchmark.figures.map((figure) => nameOf(benchmark, figure)));
  const unknown = filters.find((filter) => !names.some((name) => name.includes(filter)));
  if (unknown !== undefined) throw new UserError(`No figure has "${unknown}" in its name. --list shows them all.`);
  const chosen = (name: string) => filters.length === 0 || filters.some((filter) => name.includes(filter));
  if (values.list) return console.log(names.filter(chosen).join("\n"));

  execFileSync(process.execPath, ["--import", "tsx", "scripts/build.ts", "--quick"], { cwd: ROOT, stdio: "inherit" });
  const rows: Row[] = [];
  for (const benchmark of benchmarks) {
    const figures = benchmark.figures.filter((figure) => chosen(nameOf(benchmark, figure)));
    if (figures.length === 0) continue;
    // One that fails is reported and sets the exit status, and the others still run.
    await script(async () => {
      rows.push(
        ...(await measure(benchmark, figures, Number(values.runs), values.alone ? ["ours"] : ["ours", "peer"])),
      );
    });
  }
  console.log(`Runs: ${values.runs}. Node ${process.version} on ${availableParallelism()} x ${cpus()[0]?.model}.\n`);
  console.log(table(rows));
  if (rows.some(({ met }) => met === false)) process.exitCode ||= 1;
});

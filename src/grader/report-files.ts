/** Where the reports go. */
import { FileGuard, isEarlierReport } from "../files/guard.ts";
import type { Output } from "../files/output.ts";
import { splitCommand } from "./build.ts";
import type { Found } from "./cases.ts";
import { withoutExtension } from "./names.ts";
import type { Verdict } from "./plan.ts";
import { jsonReport, junitReport } from "./reports.ts";

interface Options {
  readonly json?: string;
  readonly junit?: string;
  readonly build?: readonly string[];
  readonly allow?: readonly string[];
  readonly exceptionFile?: string;
}

const REPORTS = [
  { key: "json", role: "the JSON report", format: jsonReport },
  { key: "junit", role: "the JUnit report", format: junitReport },
] as const;

function clear(output: Output): void {
  output.clear();
  process.once("exit", () => output.removeIfEmpty());
}

/** Comes before the search for tests, so that an earlier run's report does not outlive a search that fails. */
export function clearEarlierReports(options: Options): void {
  for (const { key, role } of REPORTS) {
    const path = options[key];
    if (path !== undefined && isEarlierReport(path)) clear(new FileGuard().claim(path, role));
  }
}

function guardOf({ cases, files }: Found, options: Options, expected: string): FileGuard {
  const guard = new FileGuard();
  for (const { path, ...companions } of cases) {
    const absent = [".in", expected, ".exit"].map((ending) => withoutExtension(path) + ending);
    const own = [path, companions.input, companions.output, companions.exit, ...absent];
    for (const file of own) guard.reads(file, "a test's own file");
  }
  guard.reads(options.exceptionFile, "the exception file");
  for (const word of (options.build ?? []).flatMap(splitCommand)) guard.mayRead(word, "a part of the build");
  for (const path of options.allow ?? []) guard.mayRead(path, "a file that the programs are given");
  for (const path of files) guard.mayRead(path, "a file beside the tests");
  return guard;
}

/** Refuses what cannot be written, and empties the rest. Returns what writes the reports. */
export function openReports(
  found: Found,
  options: Options,
  expected: string,
): (verdicts: readonly Verdict[], seconds: number) => void {
  const wanted = REPORTS.filter(({ key }) => options[key] !== undefined);
  if (wanted.length === 0) return () => {};
  const guard = guardOf(found, options, expected);
  const reports = wanted.map(({ key, role, format }) => ({
    format,
    output: guard.claim(options[key] as string, role),
  }));
  for (const { output } of reports) clear(output);
  return (verdicts, seconds) => {
    for (const { output, format } of reports) output.write(format(verdicts, seconds));
  };
}

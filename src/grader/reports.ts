import { dirname } from "node:path";
import type { Verdict } from "./plan.ts";

const JSON_VERSION = 1;

export function failures(verdicts: readonly Verdict[]): number {
  return verdicts.filter(({ passed }) => !passed).length;
}

/** For a person. Details are indented, so that no program can print a line that passes for a verdict. */
export function describeVerdict({ name, passed, reason, details, measurement }: Verdict): string {
  const cycles = measurement?.timing ? `, ${measurement.timing.cycles} cycles` : "";
  const figures = measurement ? `: ${measurement.instructions} instructions, cost ${measurement.cost}${cycles}` : "";
  const title = name.replaceAll("\n", "\\n");
  if (passed) return `ok   ${title}${figures}\n`;
  return `FAIL ${title}: ${reason}\n${details ? `${details.replace(/^/gm, "    ")}\n` : ""}`;
}

export function jsonReport(verdicts: readonly Verdict[], seconds: number): string {
  const failed = failures(verdicts);
  const report = { version: JSON_VERSION, passed: verdicts.length - failed, failed, seconds, tests: verdicts };
  return `${JSON.stringify(report, undefined, 2)}\n`;
}

function xml(text: string): string {
  return text.replace(/[<>&"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function junitReport(verdicts: readonly Verdict[], seconds: number): string {
  const cases = verdicts.map(({ name, passed, reason = "", details = "", seconds }) => {
    const start = `    <testcase name="${xml(name)}" classname="${xml(dirname(name))}" time="${seconds}"`;
    if (passed) return `${start}/>`;
    return `${start}>\n      <failure message="${xml(reason)}">${xml(details)}</failure>\n    </testcase>`;
  });
  const totals = `tests="${verdicts.length}" failures="${failures(verdicts)}" errors="0" time="${seconds}"`;
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites ${totals}>`,
    `  <testsuite name="gxemul-ts" ${totals}>`,
    ...cases,
    "  </testsuite>",
    "</testsuites>\n",
  ].join("\n");
}

import { basename, dirname, resolve } from "node:path";
import { visible } from "../text/visible.ts";
import type { Verdict } from "./plan.ts";

const JSON_VERSION = 1;
const NOT_COMPARED = "output not compared: no expected output";

export function failures(verdicts: readonly Verdict[]): number {
  return verdicts.filter(({ passed }) => !passed).length;
}

/** The passes that say nothing of the output. */
export function uncompared(verdicts: readonly Verdict[]): number {
  return verdicts.filter(({ passed, outputCompared }) => passed && !outputCompared).length;
}

export function describeTotal(verdicts: readonly Verdict[], seconds: number): string {
  const failed = failures(verdicts);
  const count = uncompared(verdicts);
  const warning = count > 0 ? `; ${count} passed with the output not compared` : "";
  return `${verdicts.length - failed} passed, ${failed} failed, in ${seconds.toFixed(1)} s${warning}\n`;
}

/** For a person. Details are indented, so that no program can print a line that passes for a verdict. */
export function describeVerdict({ name, passed, outputCompared, reason, details, measurement }: Verdict): string {
  const cycles = measurement?.timing ? `, ${measurement.timing.cycles} cycles` : "";
  const figures = measurement ? `: ${measurement.instructions} instructions, cost ${measurement.cost}${cycles}` : "";
  const title = name.replaceAll("\n", "\\n");
  if (passed) return `ok   ${title}${figures}${outputCompared ? "" : ` (${NOT_COMPARED})`}\n`;
  return `FAIL ${title}: ${reason}\n${details ? `${details.replace(/^/gm, "    ")}\n` : ""}`;
}

export function jsonReport(verdicts: readonly Verdict[], seconds: number): string {
  const failed = failures(verdicts);
  const report = {
    version: JSON_VERSION,
    passed: verdicts.length - failed,
    failed,
    uncompared: uncompared(verdicts),
    seconds,
    tests: verdicts,
  };
  return `${JSON.stringify(report, undefined, 2)}\n`;
}

function xml(text: string): string {
  return text.replace(/[<>&"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** CI systems split it at dots, so a folder that is only dots goes by its own name. */
function classOf(name: string): string {
  const folder = dirname(name);
  return /^[./\\]+$/.test(folder) ? visible(basename(resolve(folder))) || "tests" : folder.replace(/^\.[/\\]/, "");
}

export function junitReport(verdicts: readonly Verdict[], seconds: number): string {
  const cases = verdicts.map(({ name, passed, outputCompared, reason = "", details = "", seconds }) => {
    const start = `    <testcase name="${xml(name)}" classname="${xml(classOf(name))}" time="${seconds}"`;
    if (passed && outputCompared) return `${start}/>`;
    const inside = passed
      ? `<system-out>${NOT_COMPARED}</system-out>`
      : `<failure message="${xml(reason)}">${xml(details)}</failure>`;
    return `${start}>\n      ${inside}\n    </testcase>`;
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

/** Explains a crash to someone who has no debugger at hand. */

import { hex, KiB } from "../core/bits.ts";
import { familyNamed } from "../cpus/families.ts";
import { Access } from "../dyntrans/index.ts";
import type { CodeLocation, Crash } from "./interface.ts";

/** A field of a structure at address 0 is within this distance of it. */
const NEAR_NULL = 32 * KiB;
const MOST_FRAMES = 24;
/** A list of callers that is this long has been cut short. */
export const MOST_CALLERS = 100;
const VERBS = { [Access.Read]: "reading", [Access.Write]: "writing", [Access.Fetch]: "jumping to" };

export interface BadAccess {
  readonly address: number;
  readonly access: Access;
  /** Whether there is memory there, though not for this kind of access. */
  readonly mapped: boolean;
  /** Whether it is just past the end of the stack. */
  readonly beyondStack: boolean;
}

export function describeAccess(address: number, access: Access): string {
  return `${VERBS[access]} address ${hex(BigInt.asUintN(64, BigInt(address)))}`;
}

export function explainAddress({ address, access, mapped, beyondStack }: BadAccess): string {
  const attempt = describeAccess(address, access);
  if (Math.abs(address) < NEAR_NULL) return `null pointer: ${attempt}`;
  if (beyondStack && access !== Access.Fetch) return `stack overflow: ${attempt}`;
  if (!mapped) return `bad pointer: ${attempt}, where there is no memory`;
  const lacks = { [Access.Read]: "readable", [Access.Write]: "writable", [Access.Fetch]: "executable" }[access];
  return `protected memory: ${attempt}, which is not ${lacks}`;
}

/** Names come from the program's file, and must not steer a terminal. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\t]/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, "0")}`);
}

function describePlace(address: bigint, { name, offset, line }: CodeLocation = {}): string {
  const symbol = name === undefined ? "" : ` in ${name}${offset ? `+${hex(offset)}` : ""}`;
  return `${hex(address, 8)}${symbol}${line === undefined ? "" : ` at ${line}`}`;
}

function registerLines({ cpu }: Crash): string[] {
  const { crashRegisters } = familyNamed(cpu.family);
  const shown = cpu.registers.filter(({ name }) => crashRegisters?.test(name) ?? true);
  const cells = shown.map(({ name, bits, read }) => `${name.padStart(6)} ${hex(read(), bits / 4).slice(2)}`);
  const perLine = shown[0].bits === 64 ? 3 : 4;
  return Array.from({ length: Math.ceil(cells.length / perLine) }, (_, row) =>
    cells.slice(row * perLine, (row + 1) * perLine).join(" "),
  );
}

/** Runaway recursion fills a stack with one frame, which is shown once. */
function backtraceLines({ cpu, callers, locate }: Crash): string[] {
  const frames = [cpu.pc, ...callers];
  const lines: string[] = [];
  let index = 0;
  while (index < frames.length && lines.length < MOST_FRAMES) {
    const first = index;
    while (frames[index] === frames[first]) index++;
    const repeats = index - first > 1 ? ` (${index - first} times)` : "";
    lines.push(`  #${first} ${describePlace(frames[first], locate(frames[first]))}${repeats}`);
  }
  return index < frames.length || callers.length >= MOST_CALLERS ? [...lines, "  ..."] : lines;
}

/** What follows the line that gives the cause. */
export function crashReport(crash: Crash): string {
  const { cpu, code, locate } = crash;
  const place = locate(cpu.pc);
  return [
    `At ${describePlace(cpu.pc, place)}`,
    ...(place?.text === undefined ? [] : [`    ${place.text.trim()}`]),
    ...(code ? [`    ${cpu.disassemble(code, cpu.pc).text}`] : []),
    "Registers:",
    ...registerLines(crash),
    "Backtrace:",
    ...backtraceLines(crash),
  ]
    .map(printable)
    .join("\n");
}

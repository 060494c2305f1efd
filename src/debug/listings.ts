/** Code, registers, memory and the stack, as lines of text. */

import { hex } from "../core/bits.ts";
import type { CpuRegister } from "../core/cpu.ts";
import { type CpuView, unitInHex } from "../core/cpu-view.ts";

const LINE_WIDTH = 100;
export const BYTES_PER_ROW = 16;
const STACK_WORDS = 2048;
const MOST_FRAMES = 32;

function digits(value: bigint | number, bytes: number): string {
  return hex(value, 2 * bytes).slice(2);
}

function encoding(view: CpuView, bytes: Uint8Array, address: bigint): string {
  return view.architecture.encoding?.(view, bytes, address) ?? unitInHex(bytes, view.cpu.bigEndian).padEnd(8);
}

/** One instruction, under its symbol and its line of source, if it has them. */
export function listInstruction(view: CpuView, address: bigint, source?: string): { lines: string[]; length: number } {
  const instruction = view.instruction(address);
  const where = digits(address, view.wordBytes);
  if (!instruction) return { lines: [`${where}: (no memory)`], length: 0 };
  const { text, length, bytes } = instruction;
  const name = view.symbols.at(address);
  const target = /(?:0x)?([\da-f]{5,16})$/.exec(text)?.[1];
  const targetName = target && view.symbols.near(view.address(BigInt(`0x${target}`)));
  const line = `${where}: ${encoding(view, bytes, address)}\t${text}${targetName ? `\t; <${targetName}>` : ""}`;
  return { lines: [name && `<${name}>`, source, line].filter((each) => each !== undefined), length };
}

export function listRegisters(view: CpuView, registers: readonly CpuRegister[]): string[] {
  const width = Math.max(...registers.map(({ name }) => name.length));
  const lines: string[] = [];
  for (const { name, bits, read } of registers) {
    const entry = ` ${name.padStart(width)} = ${hex(read(), bits / 4)}`;
    if ((lines.at(-1)?.length ?? Infinity) + entry.length > LINE_WIDTH) lines.push(`cpu${view.index}:`);
    lines[lines.length - 1] += entry;
  }
  return lines;
}

export function listGeneralRegisters(view: CpuView): string[] {
  const general = view.cpu.registers.slice(0, view.architecture.generalRegisters).filter(({ name }) => name !== "pc");
  return [`cpu${view.index}: pc = ${view.label(view.cpu.pc)}`, ...listRegisters(view, general)];
}

export function listRow(view: CpuView, address: bigint, length: number): string {
  const bytes = view.read(address, length);
  const columns = Array.from({ length: BYTES_PER_ROW }, (_, i) => {
    return (i < bytes.length ? digits(bytes[i], 1) : i < length ? "--" : "  ") + (i % 4 === 3 ? " " : "");
  });
  return `${view.hex(address)}  ${columns.join("")} ${Buffer.from(bytes)
    .toString("latin1")
    .replace(/[^ -~]/g, ".")}`;
}

/** Needs neither frame pointers nor debugging information, but can show a call that has already returned. */
export function backtrace(view: CpuView): string[] {
  const { architecture } = view;
  const size = architecture.stackWordBytes?.(view) ?? view.wordBytes;
  const top = view.register(architecture.stackPointer);
  const words = Array.from({ length: STACK_WORDS }, (_, index) => view.word(top + BigInt(index * size), size));
  const frames = [view.cpu.pc];
  const functionAt = (address: bigint): string | undefined => view.symbols.near(address)?.split("+")[0];
  for (const [index, word] of [architecture.returnAddress(view), ...words].entries()) {
    if (!word || frames.length === MOST_FRAMES || !architecture.followsCall(view, view.address(word))) continue;
    const address = architecture.codeAddress(view.address(word));
    const isStaleLink =
      index === 0 && functionAt(address) !== undefined && functionAt(address) === functionAt(frames[0]);
    if (!isStaleLink && address !== frames.at(-1)) frames.push(address);
  }
  return frames.map((address, depth) => `#${depth}  ${view.label(address)}`);
}

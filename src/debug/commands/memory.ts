/** The commands that look at a CPU and at memory. */
import { hex } from "../../core/bits.ts";
import { type CpuView, toBytes } from "../../core/cpu-view.ts";
import { UserError } from "../../core/errors.ts";
import type { Commands, Debugger } from "../debugger.ts";
import {
  BYTES_PER_ROW,
  backtrace,
  listGeneralRegisters,
  listInstruction,
  listRegisters,
  listRow,
} from "../listings.ts";

const ROWS = 16;
const INSTRUCTIONS = 20;
const LONGEST_RANGE = 1n << 20n;
const WIDTHS: Readonly<Record<string, number>> = { b: 1, h: 2, w: 4, d: 8, q: 16 };

/** Two expressions are told apart by a comma, or by a space with no operator beside it. */
function range(debug: Debugger, argument: string, otherwise: bigint | undefined): [bigint, bigint | undefined] {
  const [first, second] = argument.split(/\s*,\s*|(?<=[\w)])\s+(?=[\w($#@])/);
  const start = first ? debug.address(first) : (otherwise ?? debug.view.cpu.pc);
  const end = second ? debug.address(second) : undefined;
  if (end !== undefined && (end < start || end - start > LONGEST_RANGE)) {
    throw new UserError("the end must come after the start, and within 1 MiB of it.");
  }
  return [start, end];
}

function dump(debug: Debugger, argument: string): void {
  const [start, end = start + BigInt(ROWS * BYTES_PER_ROW)] = range(debug, argument, debug.nextDump);
  for (let at = start; at < end; at += BigInt(BYTES_PER_ROW)) {
    debug.print(listRow(debug.view, at, Math.min(BYTES_PER_ROW, Number(end - at))));
  }
  debug.nextDump = end;
}

function unassemble(debug: Debugger, argument: string): void {
  let [at, end] = range(debug, argument, debug.nextInstruction);
  for (let count = 0; end === undefined ? count < INSTRUCTIONS : at < end; count++) {
    const { lines, length } = listInstruction(debug.view, at);
    debug.print(...lines);
    if (length === 0) break;
    at += BigInt(length);
  }
  debug.nextInstruction = at;
}

function put(debug: Debugger, argument: string): void {
  const { view, target } = debug;
  const [, width = "b", where, what] = /^(?:([bhwdq])\s+)?([^,]+),(.+)$/.exec(argument) ?? [];
  if (!where) throw new UserError("usage: put [b|h|w|d|q] addr, data");
  const address = debug.address(where);
  const value = debug.evaluate(what);
  const bits = 8 * WIDTHS[width];
  if (value !== BigInt.asUintN(bits, value) && value !== BigInt.asIntN(bits, value)) {
    debug.print(`Only the low ${bits} bits are written.`);
  }
  debug.control.edit(target, view.prepareWrite(address, toBytes(value, WIDTHS[width], view.cpu.bigEndian)));
  debug.print(`${view.hex(address)}: ${hex(BigInt.asUintN(bits, value), bits / 4)}`);
}

/** Reads "[cpuid][,option]". */
export function chooseCpu({ target, view }: Debugger, argument: string): [CpuView, string | undefined] {
  const [id, option] = argument.split(",").map((part) => part.trim());
  const chosen = id === "" ? view : target.views[Number(id)];
  if (!chosen) throw new UserError(`there is no CPU "${id}".`);
  return [chosen, option];
}

function reg(debug: Debugger, argument: string): void {
  const [view, coprocessor] = chooseCpu(debug, argument);
  const { generalRegisters, floatRegisters, segmentation } = view.architecture;
  if (coprocessor !== undefined && !/^[01]?$/.test(coprocessor)) {
    throw new UserError("after the comma comes 0 for the system registers, or 1 for floating point.");
  }
  const others = view.cpu.registers.slice(generalRegisters);
  const chosen = others.filter(({ name }) => floatRegisters.test(name) === (coprocessor === "1"));
  debug.print(...(coprocessor === undefined ? listGeneralRegisters(view) : listRegisters(view, chosen)));
  if (coprocessor === "0" || coprocessor === "") debug.print(...(segmentation?.segments(view) ?? []));
}

function lookup(debug: Debugger, argument: string): void {
  const { view } = debug;
  const address = view.symbols.addressOf(argument) ?? debug.address(argument);
  debug.print(`${view.hex(address)} = ${view.symbols.near(address) ?? "(no symbol)"}`);
}

function print(debug: Debugger, argument: string): void {
  const value = debug.evaluate(argument);
  debug.print(`${hex(value < 0n ? BigInt.asUintN(64, value) : value)} (${value})`);
}

export const memory: Commands = {
  reg: { usage: "[cpuid][,c]", help: "show registers; c is 0 for system, 1 for floating point", run: reg },
  print: { usage: "expr", help: "evaluate an expression", run: print },
  dump: { usage: "[addr [endaddr]]", help: "show memory in hex and as text", repeats: true, run: dump },
  put: { usage: "[b|h|w|d|q] addr, data", help: "change memory", minor: true, run: put },
  unassemble: { usage: "[addr [endaddr]]", help: "show memory as instructions", repeats: true, run: unassemble },
  lookup: { usage: "name|addr", help: "find a symbol by its name or address", run: lookup },
  backtrace: {
    help: "show the return addresses on the stack",
    minor: true,
    run: (debug) => debug.print(...backtrace(debug.view)),
  },
  bt: { help: "the same as backtrace", minor: true, run: (debug) => debug.print(...backtrace(debug.view)) },
};

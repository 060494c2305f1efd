import { hex } from "../core/bits.ts";
import type { CpuView } from "../core/cpu-view.ts";

const DEEPEST = 100;
const LONGEST_STRING = 40;
const SMALL = 256n;

/** Without types, an argument is shown as whatever it looks most like. */
function guess(view: CpuView, value: bigint): string {
  const signed = BigInt.asIntN(8 * view.wordBytes, value);
  if (signed > -SMALL && signed < SMALL) return String(signed);
  const text = Buffer.from(view.read(value, LONGEST_STRING)).toString("latin1").split("\0")[0];
  if (/^[ -~\t\r\n]{2,}$/.test(text)) return JSON.stringify(text) + (text.length === LONGEST_STRING ? ".." : "");
  const name = view.symbols.at(value);
  return name ? `&${name}` : hex(value);
}

/** Follows one CPU's calls. A jump is a call if it leaves a return address just past where it came from. */
export class CallTree {
  private last = 0n;
  private readonly returns: bigint[] = [];

  constructor(private readonly view: CpuView) {}

  /** Call it before each instruction. Returns a line when a function has just been entered. */
  next(pc: bigint): string | undefined {
    const { view, last, returns } = this;
    const { architecture } = view;
    const isJustPast = (address: bigint): boolean =>
      address > last && address - last <= architecture.longestInstruction;
    this.last = pc;
    const depth = returns.lastIndexOf(pc);
    if (depth >= 0) returns.length = depth;
    if (depth >= 0 || (isJustPast(pc) && !view.symbols.at(pc))) return undefined;
    const link = architecture.returnAddress(view) ?? 0n;
    const back = architecture.codeAddress(link);
    if (!isJustPast(back) || !architecture.followsCall(view, link) || (back === pc && !view.symbols.at(pc)))
      return undefined;
    if (returns.push(back) > DEEPEST) returns.shift();
    const shown = architecture.arguments(view).map((value) => guess(view, value));
    return `${"  ".repeat(returns.length)}<${view.symbols.near(pc) ?? hex(pc)}(${shown.join(",")},..)>`;
  }
}

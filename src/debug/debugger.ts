import type { CpuView } from "../core/cpu-view.ts";
import { UserError } from "../core/errors.ts";
import { didYouMean } from "../text/suggest.ts";
import type { Control, Stop } from "./control.ts";
import { evaluate } from "./expression.ts";
import { listInstruction } from "./listings.ts";
import type { Target } from "./target.ts";
import { type Trace, Tracer } from "./tracer.ts";

export interface Command {
  readonly usage?: string;
  readonly help: string;
  /** It gives way when a prefix fits several, so that `s`, `b` and `r` mean what they do in GXemul. */
  readonly minor?: boolean;
  /** It runs the machine, which under gdb only gdb may do. */
  readonly moves?: boolean;
  /** An empty line does it again, with no arguments. */
  readonly repeats?: boolean;
  run(debug: Debugger, argument: string): void | Promise<void>;
}

export type Commands = Readonly<Record<string, Command>>;

/** All but the last are GXemul's names. */
export const SETTINGS: ReadonlyMap<string, Trace> = new Map([
  ["instruction_trace", "instructions"],
  ["register_dump", "registers"],
  ["show_trace_tree", "calls"],
  ["statistics_enabled", "statistics"],
  ["exception_trace", "exceptions"],
]);

/** What the commands work on, and the reading of a line. */
export class Debugger {
  target: Target;
  view: CpuView;
  /** Where `dump` and `unassemble` go on from. */
  nextDump: bigint | undefined;
  nextInstruction: bigint | undefined;
  /** Set by the commands that leave the prompt. */
  wish: "continue" | "quit" | undefined;
  verbosity: number;
  private readonly tracers: Map<Target, Tracer>;
  private repeated = "";

  constructor(
    readonly control: Control,
    readonly commands: Commands,
    public write: (line: string) => void,
  ) {
    const { quiet, verbose } = control.session.spec;
    this.verbosity = quiet ? 0 : verbose ? 2 : 1;
    this.target = control.targets[0];
    this.view = this.target.running;
    this.tracers = new Map(control.targets.map((target) => [target, new Tracer(control, target, write)]));
  }

  get tracer(): Tracer {
    return this.tracers.get(this.target) as Tracer;
  }

  print(...lines: readonly string[]): void {
    for (const line of lines) this.write(line);
  }

  /** A mistake is reported like any other answer. */
  async execute(line: string, mayMove = true): Promise<void> {
    if (line.startsWith("# ")) return;
    const text = line.trim() || this.repeated;
    this.repeated = "";
    try {
      const [, name, value] = /^([$#]?[\w.[\]]+)\s*=(.*)$/.exec(text) ?? [];
      if (name) return this.assign(name, value);
      const [, word, argument] = /^([a-z-]+|\S+)\s*(.*)$/is.exec(text) ?? [];
      if (!word) return;
      const command = this.find(word.toLowerCase());
      if (command.moves && !mayMove) throw new UserError("use gdb's own command for that.");
      await command.run(this, argument);
      if (command.repeats) this.repeated = word;
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      this.print(error.message.replace(/^[a-z](?=[a-z]* )/, (first) => first.toUpperCase()));
    }
  }

  /** The words that could finish a line, and the part of one that it ends with. */
  complete(line: string): [string[], string] {
    const [word] = /[\w.-]*$/.exec(line) as RegExpExecArray;
    const names = line.trimStart() === word ? Object.keys(this.commands) : this.names();
    return [names.filter((name) => name.startsWith(word)), word];
  }

  evaluate(text: string, view = this.view): bigint {
    return evaluate(text, {
      valueOf: (name) => this.lookUp(name, view),
      wordAt(address) {
        const word = view.word(address);
        if (word === undefined) throw view.noMemory(address);
        return word;
      },
    });
  }

  address(text: string, view = this.view): bigint {
    return view.address(this.evaluate(text, view));
  }

  count(text: string, otherwise: number): number {
    const count = text === "" ? otherwise : Number(this.evaluate(text));
    if (!Number.isSafeInteger(count) || count < 1) throw new UserError(`"${text}" is not a count of 1 or more.`);
    return count;
  }

  showNext(): void {
    const { pc } = this.view.cpu;
    const source = this.target.subject.sourceAt?.(pc);
    this.print(...listInstruction(this.view, pc, source).lines);
  }

  /** Says why the machine stopped, and turns to the CPU that stopped it. */
  report(stop: Stop): void {
    this.nextInstruction = undefined;
    if (stop.reason === "ended") {
      const why = this.control.crash ?? this.control.session.ending?.message;
      this.print(why ? `The run has ended: ${why}` : "The run has ended.");
    } else if (stop.reason === "start") {
      this.print("This is as far back as the history goes.");
    }
    if (stop.reason === "hit") [this.target, this.view] = [stop.target, stop.hit.view];
    this.showNext();
    if (stop.reason !== "hit") return;
    const { point, view, pc, instructions } = stop.hit;
    if (point.kind === "breakpoint") this.print(`BREAKPOINT: pc = ${view.label(pc)}`);
    else this.print(`WATCHPOINT: ${point.kind} of ${view.label(point.address)} by pc = ${view.label(pc)}`);
    if (stop.target.subject.instructions === instructions) this.print("(The instruction has not yet executed.)");
  }

  private find(word: string): Command {
    if (Object.hasOwn(this.commands, word)) return this.commands[word];
    const all = Object.keys(this.commands).filter((name) => name.startsWith(word));
    const major = all.filter((name) => !this.commands[name].minor);
    const names = major.length > 0 ? major : all;
    if (names.length === 1) return this.commands[names[0]];
    if (names.length > 1) throw new UserError(`"${word}" could be ${names.join(" or ")}.`);
    throw new UserError(`unknown command "${word}".${didYouMean(word, Object.keys(this.commands)) || ' Try "help".'}`);
  }

  private names(): string[] {
    return [...this.view.registers.keys(), ...SETTINGS.keys(), ...this.view.symbols.names];
  }

  /** A name that starts with @ is a symbol, and one that starts with # or $ is a register or a setting. */
  private lookUp(typed: string, view: CpuView): bigint {
    const name = typed.replace(/^[$#@]/, "");
    const trace = SETTINGS.get(name);
    const register = name === "pc" ? view.cpu.pc : view.registers.get(name.toLowerCase())?.read();
    const own = trace ? BigInt(this.tracer.get(trace)) : register;
    const value = (typed[0] === "@" ? undefined : own) ?? view.symbols.addressOf(name);
    if (value === undefined)
      throw new UserError(`there is no register or symbol "${name}".${didYouMean(name, this.names())}`);
    return value;
  }

  private assign(typed: string, text: string): void {
    const { view } = this;
    const name = typed.replace(/^[$#]|^.*\./, "").toLowerCase();
    const value = this.evaluate(text.replace(/\b(yes|true|on)\b/, "1").replace(/\b(no|false|off)\b/, "0"));
    const trace = SETTINGS.get(name);
    const register = view.registers.get(name);
    if (trace) {
      this.tracer.set(trace, value !== 0n);
    } else if (name === "pc") {
      this.control.edit(this.target, () => (view.cpu.pc = view.address(value)));
    } else if (register) {
      const extended = view.architecture.registerValue?.(view, name, value) ?? value;
      this.control.edit(this.target, () => register.write(BigInt.asUintN(register.bits, extended)));
    } else {
      throw new UserError(`there is no register or setting "${name}". To change memory, use put.`);
    }
  }
}

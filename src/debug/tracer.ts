/** `-i`, `-r`, `-t`, `-s` and `--trace-exceptions`. */
import { KiB } from "../core/bits.ts";
import { type CpuEvent, describeEvent } from "../core/cpu.ts";
import type { CpuView } from "../core/cpu-view.ts";
import type { OutputStream } from "../files/output.ts";
import { ExitStatus } from "../session/ending.ts";
import { CallTree } from "./call-tree.ts";
import type { Control } from "./control.ts";
import { listGeneralRegisters, listInstruction } from "./listings.ts";
import type { Target } from "./target.ts";

export type Trace = "instructions" | "registers" | "calls" | "statistics" | "exceptions";

const COLUMNS: Readonly<Record<string, (view: CpuView, pc: bigint) => string>> = {
  v: (view, pc) => view.hex(pc),
  p: (view, pc) => view.hex(BigInt(view.physicalAddress(pc) ?? 0)),
  i: (view, pc) => view.instruction(pc)?.text.split(/\s/)[0] ?? "?",
};

export class Tracer {
  private readonly on = new Set<Trace>();
  private logStatistics: ((view: CpuView, pc: bigint) => void) | undefined;

  constructor(
    private readonly control: Control,
    private readonly target: Target,
    private readonly print: (line: string) => void,
  ) {
    const { traceInstructions, traceRegisters, traceCalls, traceExceptions, statistics } = target.subject.spec;
    this.set("instructions", traceInstructions === true);
    this.set("registers", traceRegisters === true);
    this.set("calls", traceCalls === true);
    this.set("exceptions", traceExceptions === true);
    if (statistics !== undefined) this.openStatistics(statistics);
  }

  get(trace: Trace): boolean {
    return this.on.has(trace);
  }

  set(trace: Trace, wanted: boolean): void {
    if (wanted) this.on.add(trace);
    else this.on.delete(trace);
    const seesInstructions = [...this.on].some((each) => each !== "exceptions");
    for (const view of this.target.views) {
      const { probes } = view.cpu.engine;
      const calls = new CallTree(view);
      probes.setTracer(seesInstructions ? () => this.trace(view, calls) : undefined);
      probes.onException = this.on.has("exceptions") ? (event) => this.traceException(view, event) : undefined;
    }
  }

  private prefixOf({ index }: CpuView): string {
    return this.target.views.length > 1 ? `cpu${index}: ` : "";
  }

  private traceException(view: CpuView, event: CpuEvent): void {
    if (this.control.searching) return;
    const text = describeEvent(event, (address) => view.label(address));
    this.print(`${this.prefixOf(view)}[${this.target.subject.instructions}] ${text}`);
  }

  private trace(view: CpuView, calls: CallTree): void {
    const { on, control } = this;
    if (control.searching) return;
    const { pc } = view.cpu;
    const prefix = this.prefixOf(view);
    const call = on.has("calls") && calls.next(pc);
    if (call) this.print(prefix + call);
    if (on.has("registers")) for (const line of listGeneralRegisters(view)) this.print(line);
    if (on.has("instructions")) for (const line of listInstruction(view, pc).lines) this.print(prefix + line);
    if (on.has("statistics")) this.logStatistics?.(view, pc);
  }

  private openStatistics(argument: string): void {
    const { session } = this.control;
    const [flags] = argument.split(":");
    const path = argument.slice(flags.length + 1);
    const columns = [...flags].flatMap((flag) => COLUMNS[flag] ?? []);
    const output = this.target.subject.files.claim(path, "the log of instructions");
    let file: OutputStream | undefined;
    let pending = "";
    const write = (): void => {
      const lines = pending;
      pending = "";
      file ??= output.open({ keep: !flags.includes("o") });
      file.write(lines);
    };
    const flush = (): void => {
      try {
        write();
      } catch (error) {
        session.end({ reason: "stopped", status: ExitStatus.UserError, message: (error as Error).message });
      }
    };
    session.onClose(() => file?.close());
    // A run that was refused has no ending, and empties no file.
    session.onClose(() => session.ending && write());
    this.logStatistics = (view, pc) => {
      pending += `${columns.map((column) => column(view, pc)).join(" ")}\n`;
      if (pending.length > 64 * KiB) flush();
    };
    this.set("statistics", !flags.includes("d"));
  }
}

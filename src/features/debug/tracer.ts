/** `-i`, `-r`, `-t` and `-s`. */
import { closeSync, openSync, writeFileSync } from "node:fs";
import { KiB } from "../../core/bits.ts";
import { askHost } from "../../core/host-error.ts";
import { CallTree } from "../../debug/call-tree.ts";
import type { CpuView } from "../../debug/cpu-view.ts";
import { listGeneralRegisters, listInstruction } from "../../debug/listings.ts";
import { ExitStatus } from "../../session/ending.ts";
import type { Control } from "./control.ts";
import type { Target } from "./target.ts";

export type Trace = "instructions" | "registers" | "calls" | "statistics";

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
    const { traceInstructions, traceRegisters, traceCalls, statistics } = target.subject.spec;
    this.set("instructions", traceInstructions === true);
    this.set("registers", traceRegisters === true);
    this.set("calls", traceCalls === true);
    if (statistics !== undefined) this.openStatistics(statistics);
  }

  get(trace: Trace): boolean {
    return this.on.has(trace);
  }

  set(trace: Trace, wanted: boolean): void {
    if (wanted) this.on.add(trace);
    else this.on.delete(trace);
    for (const view of this.target.views) {
      const calls = new CallTree(view);
      view.cpu.engine.probes.setTracer(this.on.size > 0 ? () => this.trace(view, calls) : undefined);
    }
  }

  private trace(view: CpuView, calls: CallTree): void {
    const { on, control, target } = this;
    if (control.searching) return;
    const { pc } = view.cpu;
    const prefix = target.views.length > 1 ? `cpu${view.index}: ` : "";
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
    this.target.subject.checkNotInput(path);
    const file = askHost(`write ${path}`, () => openSync(path, flags.includes("o") ? "w" : "a"));
    let pending = "";
    const flush = (): void => {
      try {
        askHost(`write ${path}`, () => writeFileSync(file, pending));
      } catch (error) {
        session.end({ reason: "stopped", status: ExitStatus.UserError, message: (error as Error).message });
      }
      pending = "";
    };
    session.onClose(() => closeSync(file));
    session.onClose(() => askHost(`write ${path}`, () => writeFileSync(file, pending)));
    this.logStatistics = (view, pc) => {
      pending += `${columns.map((column) => column(view, pc)).join(" ")}\n`;
      if (pending.length > 64 * KiB) flush();
    };
    this.set("statistics", !flags.includes("d"));
  }
}

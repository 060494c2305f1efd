/** The commands that run the machine, stop it and trace it. */

import { named } from "../../config/setting.ts";
import { onOff } from "../../config/values.ts";
import { UserError } from "../../core/errors.ts";
import type { Command, Commands, Debugger } from "../debugger.ts";
import type { Access, Point } from "../target.ts";
import type { Trace } from "../tracer.ts";

function showPoint({ target, view, write }: Debugger, point: Point): void {
  const watch = point.kind === "breakpoint" ? "" : `, ${point.kind} of ${point.length} bytes`;
  write(`${String(target.points.indexOf(point)).padStart(3)}: ${view.label(point.address)}${watch}`);
}

function addPoint(debug: Debugger, point: Point): void {
  debug.target.points = [...debug.target.points, point];
  showPoint(debug, point);
}

function breakpoint(debug: Debugger, argument: string): void {
  const { target } = debug;
  const [, verb = "", rest] = /^(?:(add|delete|show)\b)?\s*(.*)$/.exec(argument) as RegExpExecArray;
  if (verb === "delete") {
    const doomed = /^\d+$/.test(rest) ? target.points[Number(rest)] : undefined;
    if (!doomed) throw new UserError(`there is no breakpoint "${rest}". See "breakpoint show".`);
    target.points = target.points.filter((point) => point !== doomed);
  } else if (verb === "show" || argument === "") {
    if (target.points.length === 0) debug.print("No breakpoints set.");
    for (const point of target.points) showPoint(debug, point);
  } else {
    addPoint(debug, { kind: "breakpoint", address: debug.address(rest), length: 1 });
  }
}

function watch(debug: Debugger, argument: string): void {
  const [, kind = "write", address, length = ""] = /^(?:(read|write|access)\s+)?([^,]*)(?:,(.*))?$/.exec(
    argument,
  ) as RegExpExecArray;
  addPoint(debug, { kind: kind as Access, address: debug.address(address), length: debug.count(length, 4) });
}

async function step(debug: Debugger, argument: string): Promise<void> {
  for (let left = debug.count(argument, 1); left > 0; left--) {
    if (!debug.tracer.get("instructions") && !debug.control.ended) debug.showNext();
    const stop = await debug.control.step(debug.target, debug.view);
    if (stop.reason !== "stepped") return debug.report(stop);
  }
  debug.nextInstruction = undefined;
}

interface Switch {
  get(debug: Debugger): boolean;
  set(debug: Debugger, wanted: boolean): void;
}

export function toggle(setting: string, help: string, { get, set }: Switch): Command {
  return {
    usage: "[on|off]",
    help,
    run(debug, argument) {
      const was = get(debug);
      set(debug, argument === "" ? !was : named("the argument", () => onOff.parse(argument)));
      debug.print(`${setting} = ${get(debug) ? "ON" : "OFF"} (was: ${was ? "ON" : "OFF"})`);
    },
  };
}

function tracing(trace: Trace): Switch {
  return { get: ({ tracer }) => tracer.get(trace), set: ({ tracer }, wanted) => tracer.set(trace, wanted) };
}

const reverseStep: Command = {
  usage: "[n]",
  help: "go back n instructions",
  minor: true,
  moves: true,
  repeats: true,
  run: async (debug, argument) => debug.report(await debug.control.reverseStep(debug.count(argument, 1))),
};

const reverseContinue: Command = {
  help: "go back to the last breakpoint or watchpoint",
  minor: true,
  moves: true,
  run: async (debug) => debug.report(await debug.control.reverseContinue()),
};

export const running: Commands = {
  breakpoint: { usage: "add addr|delete n|show", help: "manage breakpoints and watchpoints", run: breakpoint },
  watch: { usage: "[read|access] addr[, len]", help: "stop at a write to memory, or a read", minor: true, run: watch },
  continue: {
    help: "run on",
    moves: true,
    run(debug) {
      debug.wish = "continue";
    },
  },
  step: { usage: "[n]", help: "run n instructions", moves: true, repeats: true, run: step },
  "reverse-step": reverseStep,
  rs: { ...reverseStep, help: "the same as reverse-step" },
  "reverse-continue": reverseContinue,
  rc: { ...reverseContinue, help: "the same as reverse-continue" },
  trace: toggle("show_trace_tree", "show calls, with their arguments", tracing("calls")),
  itrace: toggle("instruction_trace", "show each instruction", tracing("instructions")),
  etrace: { ...toggle("exception_trace", "show each exception and interrupt", tracing("exceptions")), minor: true },
  quit: {
    help: "end the run",
    moves: true,
    run(debug) {
      debug.wish = "quit";
    },
  },
};

/** The commands about the run as a whole, and about the debugger itself. */
import { UserError } from "../../core/errors.ts";
import { createLog } from "../../session/log.ts";
import { showSpeed, showsSpeed } from "../../session/speed.ts";
import { type Commands, type Debugger, SETTINGS } from "../debugger.ts";
import type { Target } from "../target.ts";
import { toggle } from "./running.ts";

/** The build supplies it, from package.json. */
declare const PACKAGE_VERSION: string;

function describe({ subject, views }: Target): string[] {
  const cpus = views.map((view) => `  cpu${view.index}: ${view.cpu.model}, pc = ${view.label(view.cpu.pc)}`);
  return subject.describe().toSpliced(1, 0, ...cpus);
}

export function fileName(argument: string): string {
  if (argument === "") throw new UserError("give the name of a file.");
  return argument.replace(/^"(.*)"$/, "$1");
}

async function save({ target, write }: Debugger, argument: string): Promise<void> {
  await target.subject.save(fileName(argument));
  write(`Saved ${fileName(argument)}. Resume it with --load-state.`);
}

/** 0 is as with `-q`, and 2 as with `-v`. */
function setVerbosity(debug: Debugger, level: number): void {
  const { log } = debug.control.session;
  debug.verbosity = level;
  Object.assign(log, createLog({ quiet: level === 0, verbose: level === 2 }, log.warn));
}

function verbosity(debug: Debugger, argument: string): void {
  if (!/^[012]?$/.test(argument)) throw new UserError("usage: verbosity [0|1|2]");
  if (argument !== "") setVerbosity(debug, Number(argument));
  debug.print(`verbosity = ${debug.verbosity}`);
}

function help({ commands, write }: Debugger, argument: string): void {
  const names = Object.keys(commands).filter((name) => name.startsWith(argument));
  for (const name of names.sort())
    write(`  ${`${name} ${commands[name].usage ?? ""}`.padEnd(36)}${commands[name].help}`);
  write(`  ${"x = expr".padEnd(36)}change a register or a setting`);
  write("Expressions take numbers, registers, symbols, C's operators, and *addr for a word of memory.");
}

export const general: Commands = {
  machine: { help: "describe the machine", run: (debug) => debug.print(...describe(debug.target)) },
  emul: { help: "describe every machine", run: (debug) => debug.print(...debug.control.targets.flatMap(describe)) },
  allsettings: {
    help: "show the settings",
    run: (debug) =>
      debug.print(...[...SETTINGS].map(([name, trace]) => `${name} = ${Number(debug.tracer.get(trace))}`)),
  },
  ninstrs: toggle("show_nr_of_instructions", "report the count and the speed every second", {
    get: ({ control }) => showsSpeed(control.session),
    set({ control: { session, targets } }, wanted) {
      const look = () => ({
        instructions: targets.reduce((sum, { subject }) => sum + subject.instructions, 0),
        pc: targets[0].running.cpu.pc,
      });
      showSpeed(session, wanted ? look : undefined);
    },
  }),
  quiet: {
    ...toggle("quiet_mode", "say nothing but errors and warnings", {
      get: (debug) => debug.verbosity === 0,
      set: (debug, wanted) => setVerbosity(debug, wanted ? 0 : debug.verbosity || 1),
    }),
    minor: true,
  },
  verbosity: { usage: "[0|1|2]", help: "0 is as with -q, and 2 as with -v", minor: true, run: verbosity },
  version: { help: "show the version", run: (debug) => debug.print(`gxemul-ts ${PACKAGE_VERSION}`) },
  save: { usage: "file", help: "save a snapshot", minor: true, run: save },
  help: { usage: "[command]", help: "list the commands", run: help },
};

/** Puts the debugger, the traces and gdb to work on a session. */
import { named } from "../../config/setting.ts";
import type { RunSpec } from "../../config/spec.ts";
import type { Terminal } from "../../console/terminal.ts";
import type { Ending } from "../../session/ending.ts";
import type { Host, Session } from "../../session/session.ts";
import type { Hooks } from "../feature.ts";
import { machine } from "./commands/machine.ts";
import { memory } from "./commands/memory.ts";
import { running } from "./commands/running.ts";
import { Control } from "./control.ts";
import { Debugger } from "./debugger.ts";
import { GdbServer } from "./gdb-server.ts";
import { Prompt } from "./prompt.ts";
import { Target } from "./target.ts";

async function openDebugger(session: Session): Promise<Debugger> {
  const { guests, terminal, log } = session;
  const control = new Control(session, await Promise.all(guests.map(Target.of)));
  const write = terminal ? (line: string): void => terminal.write(`${line}\n`) : log.warn;
  return new Debugger(control, { ...running, ...memory, ...machine }, write);
}

/** After the first Ctrl-C of a run that did not ask for the debugger. */
export async function breakIn(session: Session): Promise<Ending> {
  const debug = await openDebugger(session);
  debug.control.remember();
  debug.print("");
  debug.showNext();
  return new Prompt(debug, session.terminal as Terminal).run(true);
}

export function debugging(spec: RunSpec, { terminal }: Host): Hooks {
  const paused = spec.machines.some(({ startPaused }) => startPaused);
  const prompts = paused || spec.debugAtEnd || spec.machines.some(({ breakpoints }) => breakpoints?.length);
  let debug: Debugger;
  let gdb: GdbServer | undefined;
  return {
    async attach(session) {
      debug = await openDebugger(session);
      for (const target of debug.control.targets) {
        target.points = (target.guest.spec.breakpoints ?? []).map((text) => {
          return { kind: "breakpoint", address: named("-p:", () => debug.address(text, target.running)), length: 1 };
        });
      }
      if (spec.gdb !== undefined) gdb = await GdbServer.listen(debug, spec.gdb);
    },
    async run(session) {
      const { control } = debug;
      if (!terminal) return control.finish();
      const { onGuestInput } = terminal;
      // Commands and the guest's input cannot share a pipe.
      if (!terminal.interactive && !gdb) terminal.onGuestInput = () => {};
      if (gdb || prompts || spec.commands) control.remember();
      for (const command of spec.commands ?? []) if (!debug.wish) await debug.execute(command);
      if (gdb) return gdb.run();
      if (!prompts && control.targets.every(({ points }) => points.length === 0)) terminal.onGuestInput = onGuestInput;
      return new Prompt(debug, session.terminal as Terminal).run(paused);
    },
  };
}

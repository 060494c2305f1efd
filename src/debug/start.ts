/** Puts the debugger, the traces and gdb to work. */
import { named } from "../config/setting.ts";
import type { Driver } from "../session/driver.ts";
import type { Ending } from "../session/ending.ts";
import { general } from "./commands/general.ts";
import { memory } from "./commands/memory.ts";
import { running } from "./commands/running.ts";
import { Control } from "./control.ts";
import { type Commands, Debugger } from "./debugger.ts";
import { GdbServer } from "./gdb/server.ts";
import { Prompt } from "./prompt.ts";
import type { Subject } from "./subject.ts";
import { Target } from "./target.ts";

export class Sitting {
  private constructor(
    private readonly debug: Debugger,
    private readonly gdb: GdbServer | undefined,
  ) {}

  /** @param commands Those that only these subjects have. */
  static async open(session: Driver, subjects: readonly Subject[], commands: Commands = {}): Promise<Sitting> {
    const { terminal, log, spec } = session;
    const control = new Control(session, await Promise.all(subjects.map(Target.of)));
    const write = terminal ? (line: string): void => terminal.write(`${line}\n`) : log.warn;
    const debug = new Debugger(control, { ...running, ...memory, ...general, ...commands }, write);
    for (const target of control.targets) {
      target.points = (target.subject.spec.breakpoints ?? []).map((text) => {
        return { kind: "breakpoint", address: named("-p:", () => debug.address(text, target.running)), length: 1 };
      });
    }
    return new Sitting(debug, spec.gdb === undefined ? undefined : await GdbServer.listen(debug, spec.gdb));
  }

  /** Whether the prompt is expected to appear. A pipe on standard input then holds commands. */
  get prompts(): boolean {
    const { session, targets } = this.debug.control;
    return !this.gdb && (this.paused || session.spec.debugAtEnd || targets.some(({ points }) => points.length > 0));
  }

  /** Runs to the end. @param commandsDone Hears when `prompts` has its last value. */
  async run(commandsDone: () => void): Promise<Ending> {
    const { debug, gdb } = this;
    const { control } = debug;
    const { terminal, spec } = control.session;
    if (!terminal) return control.finish();
    if (gdb || this.prompts || spec.commands) control.remember();
    for (const command of spec.commands ?? []) if (!debug.wish) await debug.execute(command);
    commandsDone();
    return gdb ? gdb.run() : new Prompt(debug).run(this.paused);
  }

  /** In place of `run`, after the first Ctrl-C of a run that did not ask for the debugger. */
  breakIn(): Promise<Ending> {
    const { debug } = this;
    debug.control.remember();
    debug.print("");
    debug.showNext();
    return new Prompt(debug).run(true);
  }

  private get paused(): boolean {
    return this.debug.control.targets.some(({ subject }) => subject.spec.startPaused);
  }
}

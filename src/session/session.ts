import { checkSpec, type RunSpec } from "../config/spec.ts";
import type { Terminal } from "../console/terminal.ts";
import { UserError } from "../core/errors.ts";
import type { Log } from "../core/log.ts";
import { FileGuard } from "../files/guard.ts";
import { attemptAll } from "./attempt-all.ts";
import { connectTerminal } from "./console.ts";
import { type Ending, ExitStatus, limitReached, STOPPED } from "./ending.ts";
import type { Feature, Hooks } from "./feature.ts";
import { Guest } from "./guest.ts";
import { createLog } from "./log.ts";
import { Machine } from "./loop/machine.ts";
import { prepareMachine } from "./open/prepare.ts";
import { reports } from "./reports.ts";
import { Scheduler } from "./scheduler.ts";
import { Script } from "./script.ts";

/** What the program that opens a session lends it. */
export interface Host {
  /** Hears whatever the emulator itself has to say. */
  say(message: string): void;
  /** The command has one, and the library has none. */
  readonly terminal?: Terminal;
  /** It knows of the inputs that the spec does not name, such as the file that the spec was read from. */
  readonly files?: FileGuard;
}

/** One run of one or more machines, from opening their files to closing them. The command and the library share it. */
export class Session {
  readonly guests: Guest[] = [];
  readonly log: Log;
  readonly terminal: Terminal | undefined;
  readonly files: FileGuard;
  /** Set once the run has ended. */
  ending: Ending | undefined;
  /** The host's time spent in `advance`. */
  seconds = 0;

  private readonly cleanups: (() => unknown)[] = [];
  private readonly holds = new Set<Promise<unknown>>();
  private scheduler: Scheduler | undefined;
  private script: Script | undefined;
  private advancing: Promise<unknown> | undefined;
  private closing: Promise<void> | undefined;
  private pauseWanted = false;
  /** Tells a machine that stopped for a hold from one that was paused. */
  private wasHeld = false;
  private wake = (): void => {};

  private constructor(
    readonly spec: RunSpec,
    host: Host,
    private readonly hooks: readonly Hooks[],
  ) {
    this.log = createLog(spec, host.say);
    this.terminal = host.terminal;
    this.files = host.files ?? new FileGuard();
  }

  /** Builds the machines of a spec that has been checked. They run nothing yet. */
  static async open(given: RunSpec, host: Host, features: readonly Feature[]): Promise<Session> {
    let spec = given;
    const hooks: Hooks[] = [];
    for (const feature of features) {
      for (const part of await feature(spec, host)) {
        hooks.push(part);
        if (part.spec) spec = checkSpec(part.spec);
      }
    }
    const session = new Session(spec, host, [reports(spec), ...hooks]);
    try {
      await session.build();
    } catch (error) {
      await attemptAll(session.cleanups.toReversed()).catch(() => {});
      throw error;
    }
    return session;
  }

  /** False while a debugger, or the program that opened the session, keeps the machines from running. */
  get isAdvancing(): boolean {
    return this.advancing !== undefined;
  }

  /** Runs to the end, as a feature may see fit. */
  async run(): Promise<Ending> {
    const driver = this.hooks.find((hooks) => hooks.run);
    if (driver?.run) this.end(await driver.run(this));
    while (!this.ending) await this.advance();
    return this.ending;
  }

  /**
   * Runs the machines, with the terminal connected and the limits in force. Returns the ending, or nothing if the
   * session or one of its machines was paused, or a machine has run `instructions` more.
   */
  async advance(instructions = Infinity): Promise<Ending | undefined> {
    if (this.advancing) throw new UserError("the machine is already running.\nAwait the earlier call first.");
    if (this.ending) return this.ending;
    const started = performance.now();
    const { timeout } = this.spec;
    const timeUp = (): void => this.end(limitReached(`${timeout} seconds`));
    const timer = timeout === undefined ? undefined : setTimeout(timeUp, 1000 * (timeout - this.seconds));
    try {
      this.terminal?.resume();
      // The machines start a tick later, so that a listener that calls `close` finds `advancing` set.
      this.advancing = Promise.resolve().then(() => this.runMachines(instructions));
      await this.advancing;
    } finally {
      this.advancing = undefined;
      this.pauseWanted = false;
      this.seconds += (performance.now() - started) / 1000;
      clearTimeout(timer);
      this.terminal?.suspend();
    }
    return this.ending;
  }

  /** Makes `advance` return after the current instruction. */
  pause(): void {
    this.pauseWanted = this.advancing !== undefined;
    this.interrupt();
  }

  /** Stops the machines and their clocks after the current instruction, until `done` settles. `advance` just waits. */
  holdUntil(done: Promise<unknown>): void {
    const release = (): void => {
      this.holds.delete(done);
      this.wake();
    };
    this.holds.add(done);
    this.wasHeld = true;
    done.then(release, release);
    this.scheduler?.interrupt();
  }

  /** Ends the run after the current instruction. The first ending counts. */
  end(ending: Ending): void {
    this.ending ??= ending;
    this.interrupt();
  }

  /** `cleanup` runs when the session closes, before those that were added earlier. */
  onClose(cleanup: () => unknown): void {
    this.cleanups.push(cleanup);
  }

  /** Ends the run if need be, lets features finish, and flushes and closes everything, even if a step fails. */
  close(): Promise<void> {
    this.end(STOPPED);
    this.closing ??= attemptAll([
      () => this.advancing,
      ...this.hooks.map((hooks) => () => hooks.finish?.(this, this.ending ?? STOPPED)),
      ...this.cleanups.toReversed(),
    ]);
    return this.closing;
  }

  private async build(): Promise<void> {
    for (const [index, spec] of this.spec.machines.entries()) {
      const prepared = await prepareMachine(this.spec, index, this.log, this.files);
      this.onClose(prepared.close);
      let { setup } = prepared;
      for (const hooks of this.hooks) setup = (await hooks.setup?.(setup, spec, index)) ?? setup;
      for (const hooks of this.hooks) setup = hooks.settle?.(setup, index) ?? setup;
      this.guests.push(new Guest(prepared.name, spec, new Machine(prepared.definition, setup), prepared.drives));
    }
    for (const hooks of this.hooks) await hooks.attach?.(this);
    for (const hooks of this.hooks) hooks.begin?.(this);
    this.scheduler = new Scheduler(this.guests);
    connectTerminal(this);
    this.script = new Script(this.spec.script ?? [], this.guests[0], (ending) => this.end(ending));
  }

  private async runMachines(instructions: number): Promise<void> {
    const { maxInstructions = Infinity } = this.spec;
    const stops = new Map(this.guests.map((guest) => [guest, guest.machine.instructions + instructions]));
    while (!this.ending && !this.pauseWanted) {
      if (this.holds.size > 0) {
        await new Promise<void>((resolve) => {
          this.wake = resolve;
        });
        continue;
      }
      this.wasHeld = false;
      await this.scheduler?.run((guest) => Math.min(maxInstructions, stops.get(guest) ?? Infinity));
      if (this.guests.every((guest) => guest.ending)) {
        this.end(this.guestsEnding());
      } else if (this.guests.some(({ machine }) => machine.instructions >= maxInstructions)) {
        this.end(limitReached(`${maxInstructions} instructions`));
      } else if (!this.wasHeld) {
        return;
      }
    }
  }

  /** The first machine that failed speaks for all. */
  private guestsEnding(): Ending {
    const guest = this.guests.find(({ ending }) => ending?.status !== ExitStatus.Success) ?? this.guests[0];
    const ending = guest.ending ?? STOPPED;
    const who = this.guests.length > 1 ? `${guest.name}: ` : "";
    if (ending.reason === "crashed") return { ...ending, message: who + ending.message };
    const awaited = this.script?.awaited;
    if (awaited === undefined) return ending;
    return {
      reason: ending.reason,
      status: ExitStatus.Crash,
      message: `the guest ended before it printed "${awaited}".`,
    };
  }

  private interrupt(): void {
    this.scheduler?.interrupt();
    this.wake();
  }
}

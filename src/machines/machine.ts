import { Clock } from "../core/clock.ts";
import type { Cpu } from "../core/cpu.ts";
import type { MouseReport } from "../core/input.ts";
import type { Power } from "../core/power.ts";
import { resetState } from "../core/state.ts";
import { Board } from "./board.ts";
import type { MachineDefinition } from "./definition.ts";
import type { MachineSetup } from "./setup.ts";
import { CountedTime, HostTime, type Timekeeper } from "./time.ts";

/** Everything that can reach a machine from outside. */
export type Input =
  | { readonly kind: "serial"; readonly port: number; readonly bytes: Uint8Array }
  | { readonly kind: "frame"; readonly cable: number; readonly bytes: Uint8Array }
  | { readonly kind: "key"; readonly code: string; readonly down: boolean }
  | ({ readonly kind: "mouse" } & MouseReport)
  | { readonly kind: "reset" }
  | { readonly kind: "powerOff" };

/** Why `run` returned. After "paused" and "instructionLimit" the machine can go on. */
export type Outcome =
  | { readonly reason: "poweredOff"; readonly status: number }
  | { readonly reason: "crashed"; readonly message: string }
  | { readonly reason: "rebooted" | "paused" | "instructionLimit" };

/** How long a CPU runs before the next has its turn. One may be spinning on a lock that another holds. */
const TURN_INSTRUCTIONS = 20_000;
const EVENT_LOOP_INTERVAL_MS = 4;

/** A built board, and the loop that runs its CPUs and its clock. */
export class Machine {
  readonly board: Board;
  private readonly time: Timekeeper;
  private readonly clock: Clock;
  private readonly inputs: Input[] = [];
  private turn = 0;
  private turnLeft = TURN_INSTRUCTIONS;
  private running: Cpu | undefined;
  private resetWanted = false;
  private pauseWanted = false;
  private end: Outcome | undefined;
  private wake: (() => void) | undefined;

  constructor(definition: MachineDefinition, setup: MachineSetup) {
    const frequency = setup.frequency ?? definition.defaults.frequency;
    this.time = setup.countedTime ? new CountedTime(frequency, () => this.instructions) : new HostTime();
    this.clock = new Clock({ now: () => this.time.now(), deadlineMoved: () => this.endSlice() }, setup.epoch);
    const power: Power = {
      off: (status = 0) => this.finish({ reason: "poweredOff", status }),
      crash: (message) => this.finish({ reason: "crashed", message }),
      reboot: () => (setup.reboot ? this.input({ kind: "reset" }) : this.finish({ reason: "rebooted" })),
    };
    this.board = new Board(definition, setup, this.clock, power, frequency, () => this.board.cpus[this.turn]);
    definition.build(this.board);
    this.reset();
  }

  /** Of all CPUs together. */
  get instructions(): number {
    let sum = 0;
    for (const cpu of this.board.cpus) sum += cpu.instructions;
    return sum;
  }

  /** The one way in from outside. It takes effect between two instructions. */
  input(input: Input): void {
    this.inputs.push(input);
    this.endSlice();
  }

  /** Makes `run` return after the current instruction. */
  pause(): void {
    this.pauseWanted = true;
    this.endSlice();
  }

  /** Runs until the guest ends, `pause` is called, or `instructions` has come to `instructionLimit`. */
  async run(instructionLimit = Infinity): Promise<Outcome> {
    this.pauseWanted = false;
    this.time.resume();
    try {
      for (let yieldAt = performance.now() + EVENT_LOOP_INTERVAL_MS; ; ) {
        if (this.end) return this.end;
        if (this.pauseWanted) return { reason: "paused" };
        if (this.instructions >= instructionLimit) return { reason: "instructionLimit" };
        const sleep = this.runSlice(instructionLimit - this.instructions);
        if (sleep === 0 && performance.now() < yieldAt) continue;
        await this.sleep(sleep);
        yieldAt = performance.now() + EVENT_LOOP_INTERVAL_MS;
      }
    } finally {
      this.time.pause();
    }
  }

  /** Runs the next CPU that has work. Returns how many milliseconds the host may sleep if none has. */
  private runSlice(most: number): number {
    const { clock, time } = this;
    const { cpus } = this.board;
    for (const input of this.inputs.splice(0)) this.deliver(input);
    if (this.resetWanted) this.reset();
    clock.fireDue();

    for (let idle = 0; idle < cpus.length; idle++) {
      if (this.interrupted) return 0;
      const turnLeft = cpus.length === 1 ? Infinity : this.turnLeft;
      this.running = cpus[this.turn];
      const ran = this.running.run(Math.min(most, turnLeft, time.instructionsUntil(clock.nextDeadline)));
      this.running = undefined;
      time.sliceEnded(ran);
      this.turnLeft -= ran;
      if (ran === 0 || this.turnLeft <= 0) {
        this.turn = (this.turn + 1) % cpus.length;
        this.turnLeft = TURN_INSTRUCTIONS;
      }
      if (ran > 0) return 0;
    }
    return this.interrupted ? 0 : time.idleUntil(clock.nextDeadline);
  }

  private get interrupted(): boolean {
    return this.end !== undefined || this.pauseWanted || this.inputs.length > 0;
  }

  private deliver(input: Input): void {
    const { board } = this;
    if (input.kind === "serial") board.serialLines[input.port]?.deliver(input.bytes);
    else if (input.kind === "frame") board.cables[input.cable]?.deliver(input.bytes);
    else if (input.kind === "key") board.keyboard?.key(input.code, input.down);
    else if (input.kind === "mouse") board.mouse?.move(input);
    else if (input.kind === "reset") this.resetWanted = true;
    else board.power.off();
  }

  private reset(): void {
    this.resetWanted = false;
    for (const part of this.board.parts.values()) resetState(part);
    for (const step of this.board.bootSteps) step();
  }

  private finish(outcome: Outcome): void {
    this.end ??= outcome;
    this.endSlice();
  }

  private endSlice(): void {
    this.running?.stop();
    this.wake?.();
  }

  private async sleep(milliseconds: number): Promise<void> {
    if (milliseconds === 0) return new Promise(setImmediate);
    await new Promise<void>((resolve) => {
      const timeout = setTimeout(resolve, Math.min(milliseconds, 1000));
      this.wake = () => {
        clearTimeout(timeout);
        resolve();
      };
    });
    this.wake = undefined;
  }
}

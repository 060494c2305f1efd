/** Answers one gdb, about the first machine or a program. See "Remote Protocol" in its manual. */

import type { GdbRegister } from "../../core/architecture.ts";
import type { CpuView } from "../../core/cpu-view.ts";
import { UserError } from "../../core/errors.ts";
import type { Control } from "../control.ts";
import type { Debugger } from "../debugger.ts";
import type { Target } from "../target.ts";
import { type Connection, PACKET_SIZE } from "./connection.ts";
import { Execution } from "./execution.ts";
import { GdbPoints } from "./points.ts";
import { ProgramThreads } from "./program-threads.ts";
import { GdbRegisters } from "./registers.ts";
import { parseResumption } from "./resumption.ts";
import { fromGdbSignal } from "./signals.ts";
import { CpuThreads, type Threads } from "./threads.ts";

const OK = "OK";
const ERROR = "E01";
const UNSUPPORTED = "";

/** After "disconnected", everything stays as it is for the next gdb. */
export type Parting = "detached" | "disconnected" | "killed";

/** Undefined sends nothing. */
type Handler = (...groups: string[]) => string | undefined | Promise<string | undefined>;

const number = (digits: string): number => Number.parseInt(digits, 16);
const numbers = (list: string): number[] => list.split(";").filter(Boolean).map(number);
const toHex = (data: string | Uint8Array): string => Buffer.from(data).toString("hex");

/** The answer to `qXfer`. */
function partOf(whole: string | Uint8Array, ...[offset, length]: string[]): string {
  const bytes = Buffer.from(whole);
  const end = number(offset) + number(length);
  return (end < bytes.length ? "m" : "l") + bytes.toString("latin1", number(offset), end);
}

export class GdbStub {
  private readonly control: Control;
  private readonly target: Target;
  private registers: GdbRegisters;
  private readonly points: GdbPoints;
  private readonly program: ProgramThreads | undefined;
  private readonly threads: Threads;
  private readonly execution: Execution;
  /** The thread that `Hc` has chosen. */
  private resumed: number | undefined;
  /** Under `target extended-remote`, a run that is over waits to be started again. */
  private isExtended = false;
  private isOver = false;
  private parting: Parting | undefined;

  private readonly handlers: readonly (readonly [RegExp, Handler])[] = [
    [/^qSupported/, () => this.features()],
    [/^QStartNoAckMode$/, () => this.stopAcknowledging()],
    [/^!$/, () => this.extend()],
    [/^qXfer:features:read:target\.xml:(\w+),(\w+)$/, (offset, length) => this.describe(offset, length)],
    [/^qXfer:auxv:read::(\w+),(\w+)$/, (...range) => partOf(this.target.subject.auxiliaryVector ?? "", ...range)],
    [/^\?$/, () => this.execution.standing()],
    [/^qAttached/, () => "1"],
    [/^qC$/, () => `QC${this.thread("0").toString(16)}`],
    [/^qfThreadInfo$/, () => (this.isOver ? "l" : `m${this.threads.ids.map((id) => id.toString(16)).join(",")}`)],
    [/^qsThreadInfo$/, () => "l"],
    [/^qThreadExtraInfo,(\w+)$/, (id) => toHex(this.threads.describe(this.thread(id)))],
    [/^T(\w+)$/, (id) => (this.threads.ids.includes(number(id)) ? OK : ERROR)],
    [/^H([gc])(-?\w+)$/, (use, id) => this.choose(use, id)],
    [/^g$/, () => this.readRegisters(this.registers.together)],
    [/^G([\da-f]+)$/i, (digits) => this.writeRegisters(this.registers.together, digits)],
    [/^p([\da-f]+)$/i, (index) => this.readRegisters([this.register(index)])],
    [/^P([\da-f]+)=([\da-f]+)$/i, (index, digits) => this.writeRegisters([this.register(index)], digits)],
    [/^m([\da-f]+),([\da-f]+)$/, (address, length) => this.readMemory(address, number(length))],
    [/^M([\da-f]+),\w+:([\da-fA-F]*)$/, (address, data) => this.writeMemory(address, Buffer.from(data, "hex"))],
    [/^X([\da-f]+),\w+:(.*)$/s, (address, data) => this.writeMemory(address, Buffer.from(data, "latin1"))],
    [/^([Zz])([0-4]),([\da-f]+),([\da-f]+)/, (...fields) => this.setPoint(...fields)],
    [/^QPassSignals:(.*)$/, (list) => this.tellProgram({ passed: numbers(list).map(fromGdbSignal) })],
    [/^QCatchSyscalls:([01])(.*)$/, (on, list) => this.tellProgram({ caught: on === "1" ? numbers(list) : undefined })],
    [/^vCont\?$/, () => "vCont;c;C;s;S"],
    [/^vCont;(.*)$/, (actions) => this.resume(actions)],
    [/^([cs]|[CS]\w\w)$/, (action) => this.resume(this.resumed ? `${action}:${this.resumed.toString(16)}` : action)],
    [/^bs$/, () => this.execution.reverseStep(this.resumed ?? this.thread("0"))],
    [/^bc$/, () => this.execution.reverseContinue()],
    [/^qRcmd,([\da-f]*)$/, (command) => this.monitor(Buffer.from(command, "hex").toString())],
    [/^vRun;[\da-f]*(;.*)?$/, (args) => this.restart(args)],
    [/^D/, () => this.part("detached", OK)],
    [/^vKill/, () => this.kill(OK)],
    [/^k$/, () => this.kill(undefined)],
  ];

  constructor(
    private readonly debug: Debugger,
    private readonly connection: Connection,
  ) {
    const { control } = debug;
    const [target] = control.targets;
    const { programBits, tracee } = target.subject;
    const view = target.running;
    const say = (line: string): void => this.say(line);
    this.control = control;
    this.target = target;
    this.registers = new GdbRegisters(view, { programBits }, tracee !== undefined);
    this.points = new GdbPoints(target);
    this.program = tracee && new ProgramThreads(control, target, tracee, this.points, say);
    this.threads = this.program ?? new CpuThreads(control, target, this.points, say);
    this.execution = new Execution(control, target, this.threads, this.points, say);
    connection.onInterrupt = () => control.interrupt();
  }

  async serve(): Promise<Parting> {
    while (!this.parting) {
      const packet = await this.connection.next();
      const reply = packet === undefined ? this.part("disconnected", undefined) : await this.answer(packet);
      if (reply !== undefined) this.connection.send(reply);
    }
    this.connection.onInterrupt = () => {};
    this.connection.close();
    this.target.points = [];
    if (!this.isOver) return this.parting;
    // A program that is killed at its crash still ends as a crash.
    if (this.threads.event?.kind === "signal" && this.threads.event.isFatal) await this.control.settle();
    return "killed";
  }

  private async answer(packet: string): Promise<string | undefined> {
    for (const [pattern, handler] of this.handlers) {
      const match = pattern.exec(packet);
      try {
        if (match) return await handler(...match.slice(1));
      } catch (error) {
        if (!(error instanceof UserError)) throw error;
        // gdb shows only that a packet failed. It reads memory on the off chance, so that needs no reason.
        if (/^(vRun|vCont|[PGb])/.test(packet)) this.control.session.log.warn(`gdb: ${error.message}`);
        return ERROR;
      }
    }
    return UNSUPPORTED;
  }

  /** Only while gdb waits for a stop, or for the end of a `monitor` command. */
  private say(line: string): void {
    this.connection.send(`O${toHex(`${line}\n`)}`);
  }

  private features(): string {
    const features = ["qXfer:features:read", "QStartNoAckMode", "swbreak", "hwbreak", "vContSupported"];
    if (this.control.canReverse) features.push("ReverseStep", "ReverseContinue");
    if (this.program) features.push("qXfer:auxv:read", "QPassSignals", "QCatchSyscalls");
    return `${this.registers.isGuess ? "" : `PacketSize=${PACKET_SIZE.toString(16)};`}${features.join("+;")}+`;
  }

  /** Told of no packet size, gdb asks for as much at a time as its own idea of the registers would take in hex. */
  private describe(offset: string, length: string): string {
    if (this.registers.isGuess && number(offset) === 0) {
      const { running, subject } = this.target;
      const hints = { programBits: subject.programBits, registerBytes: number(length) / 2 };
      this.registers = new GdbRegisters(running, hints, false);
    }
    return partOf(this.registers.xml, offset, length);
  }

  private stopAcknowledging(): string {
    this.connection.acknowledges = false;
    return OK;
  }

  private extend(): string {
    this.isExtended = true;
    return OK;
  }

  private tellProgram(wishes: Partial<Pick<ProgramThreads, "passed" | "caught">>): string {
    if (!this.program) return UNSUPPORTED;
    Object.assign(this.program, wishes);
    return OK;
  }

  private part(parting: Parting, reply: string | undefined): string | undefined {
    this.parting ??= parting;
    return reply;
  }

  private kill(reply: string | undefined): string | undefined {
    this.isOver = true;
    return this.isExtended ? reply : this.part("killed", reply);
  }

  private async restart(args: string | undefined): Promise<string> {
    if (args) throw new UserError("a run cannot be given other arguments.");
    await this.control.restart();
    this.threads.rewound?.();
    this.isOver = false;
    this.resumed = undefined;
    return this.execution.standing();
  }

  /** 0 is any thread, and -1 all. */
  private thread(digits: string): number {
    const { ids } = this.threads;
    const id = number(digits);
    if (id <= 0) return ids.includes(this.execution.thread) ? this.execution.thread : ids[0];
    if (!ids.includes(id)) throw new UserError(`there is no thread ${digits}.`);
    return id;
  }

  private choose(use: string, id: string): string {
    if (use === "g") this.execution.thread = this.thread(id);
    else this.resumed = number(id) > 0 ? this.thread(id) : undefined;
    return OK;
  }

  private look<T>(action: (view: CpuView) => T): T {
    return this.threads.visit(this.thread("0"), action);
  }

  private edit(change: (view: CpuView) => void): void {
    const thread = this.thread("0");
    this.control.edit(this.target, () => this.threads.visit(thread, change));
  }

  private register(index: string): GdbRegister {
    const register = this.registers.list[number(index)];
    if (!register) throw new UserError(`there is no register ${index}.`);
    return register;
  }

  private readRegisters(wanted: readonly GdbRegister[]): string {
    return this.look((view) => wanted.map((register) => this.registers.read(view, register)).join(""));
  }

  private writeRegisters(wanted: readonly GdbRegister[], digits: string): string {
    const { registers } = this;
    const { subject } = this.target;
    if (digits.length < wanted[0].bits / 4) return ERROR;
    const changes = this.look((view) => registers.changes(view, wanted, digits));
    let refused: string | undefined;
    if (changes.length === 0) return OK;
    this.edit((view) => {
      for (const [register, value] of changes) {
        if (register.type === "code_ptr" && subject.instructions === 0) subject.prepareEntry?.(value, register.bits);
        if (!registers.write(view, register, value)) refused = register.name;
      }
    });
    if (refused) throw new UserError(`${refused} does not take that value.`);
    return OK;
  }

  private readMemory(address: string, length: number): string {
    return toHex(this.look((view) => view.read(BigInt(`0x${address}`), Math.min(length, PACKET_SIZE)))) || ERROR;
  }

  private writeMemory(address: string, bytes: Uint8Array): string {
    if (bytes.length > 0) this.edit(this.look((view) => view.prepareWrite(BigInt(`0x${address}`), bytes)));
    return OK;
  }

  private setPoint(...[verb, type, address, length]: string[]): string {
    this.points.set(verb === "Z", Number(type), address, number(length));
    return OK;
  }

  private async monitor(command: string): Promise<string> {
    const { debug } = this;
    const { write } = debug;
    debug.view = this.look((view) => view);
    debug.write = (line) => this.say(line);
    await debug.execute(command || "help", false);
    debug.write = write;
    return OK;
  }

  private async resume(actions: string): Promise<string | undefined> {
    const { control, execution, target } = this;
    const reply = await execution.forward(
      parseResumption(actions, [...new Set([this.thread("0"), ...this.threads.ids])]),
    );
    // A gdb that went away while the guest ran leaves it running.
    if (reply !== undefined) return this.connection.closed ? this.part("detached", reply) : reply;
    const { fate } = target.subject;
    this.isOver = true;
    if (this.isExtended && fate && !control.session.ending) return execution.exitReply(fate.status);
    return this.part("killed", execution.exitReply((await control.finish()).status));
  }
}

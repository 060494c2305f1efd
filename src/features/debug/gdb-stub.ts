/** Answers one gdb. See "Remote Protocol" in its manual. Thread n is CPU n - 1 of the first machine. */
import { UserError } from "../../core/errors.ts";
import type { CpuView } from "../../debug/cpu-view.ts";
import { type Connection, PACKET_SIZE } from "../../debug/gdb/connection.ts";
import { GdbRegisters } from "../../debug/gdb/registers.ts";
import type { Control, Stop } from "./control.ts";
import type { Debugger } from "./debugger.ts";
import type { Point, Target } from "./target.ts";

enum Signal {
  Interrupt = 2,
  Trap = 5,
  SegmentationFault = 11,
}

/** gdb's numbers for Linux's signals, where they differ: BUS, USR1, USR2, IO and SYS. */
const GDB_SIGNALS: Readonly<Record<number, number>> = { 7: 10, 10: 30, 12: 31, 29: 23, 31: 12 };

const OK = "OK";
const ERROR = "E01";
const POINT_KINDS: readonly Point["kind"][] = ["breakpoint", "breakpoint", "write", "read", "access"];
const STOP_REASONS = { breakpoint: "swbreak", write: "watch", read: "rwatch", access: "awatch" };

export type Parting = "detached" | "killed" | "ended";

/** Undefined sends nothing. */
type Handler = (...groups: string[]) => string | undefined | Promise<string | undefined>;

const number = (digits: string): number => Number.parseInt(digits, 16);
const toHex = (data: string | Uint8Array): string => Buffer.from(data).toString("hex");
const signalCode = (signal: number): string => toHex(Uint8Array.of(GDB_SIGNALS[signal] ?? signal));
const threadOf = ({ index }: CpuView): string => (index + 1).toString(16);

/** The answer to `qXfer`. */
function partOf(whole: string | Uint8Array, ...[offset, length]: string[]): string {
  const [bytes, end] = [Buffer.from(whole), number(offset) + number(length)];
  return (end < bytes.length ? "m" : "l") + bytes.toString("latin1", number(offset), end);
}

export class GdbStub {
  private readonly control: Control;
  private readonly target: Target;
  private readonly registers: GdbRegisters;
  /** The CPUs that gdb looks at, and steps. */
  private view: CpuView;
  private stepped: CpuView | undefined;
  private points = new Map<string, Point>();
  private parting: Parting | undefined;

  private readonly handlers: readonly (readonly [RegExp, Handler])[] = [
    [/^qSupported/, () => this.features()],
    [/^QStartNoAckMode$/, () => this.stopAcknowledging()],
    [/^qXfer:features:read:target\.xml:(\w+),(\w+)$/, (...range) => partOf(this.registers.xml, ...range)],
    [/^qXfer:auxv:read::(\w+),(\w+)$/, (...range) => partOf(this.target.subject.auxiliaryVector ?? "", ...range)],
    [/^\?$/, () => this.stopReply(Signal.Trap)],
    [/^qAttached/, () => "1"],
    [/^qC$/, () => `QC${threadOf(this.view)}`],
    [/^qfThreadInfo$/, () => `m${this.target.views.map(threadOf).join(",")}`],
    [/^qsThreadInfo$/, () => "l"],
    [/^qThreadExtraInfo,(\w+)$/, (id) => toHex(`cpu${this.thread(id).index}, ${this.thread(id).cpu.model}`)],
    [/^T(\w+)$/, (id) => this.thread(id) && OK],
    [/^H([gc])(-?\w+)$/, (use, id) => this.choose(use, id)],
    [/^g$/, () => this.registers.list.map((register) => this.registers.read(this.view, register)).join("")],
    [/^G([\da-f]+)$/i, (digits) => this.writeRegisters(0, digits)],
    [/^p([\da-f]+)$/i, (index) => this.readRegister(number(index))],
    [/^P([\da-f]+)=([\da-f]+)$/i, (index, digits) => this.writeRegisters(number(index), digits)],
    [/^m([\da-f]+),([\da-f]+)$/, (address, length) => this.readMemory(address, number(length))],
    [/^M([\da-f]+),\w+:([\da-fA-F]*)$/, (address, data) => this.writeMemory(address, Buffer.from(data, "hex"))],
    [/^X([\da-f]+),\w+:(.*)$/s, (address, data) => this.writeMemory(address, Buffer.from(data, "latin1"))],
    [
      /^([Zz])([0-4]),([\da-f]+),([\da-f]+)/,
      (verb, type, address, length) => this.setPoint(verb, type, address, length),
    ],
    [/^vCont\?$/, () => "vCont;c;C;s;S"],
    [/^vCont(?:;[^;]*)*?;(?:s|S\w\w)(?::(-?\w+))?/, (id = "0") => this.step(this.thread(id))],
    [/^(?:s|S\w\w)$/, () => this.step(this.stepped ?? this.view)],
    [/^(?:vCont;[cC].*|c|C\w\w)$/, () => this.forward(() => this.control.continue())],
    [/^bs$/, () => this.reverseStep()],
    [/^bc$/, () => this.reverseContinue()],
    [/^qRcmd,([\da-f]*)$/, (command) => this.monitor(Buffer.from(command, "hex").toString())],
    [/^D/, () => this.part("detached", OK)],
    [/^vKill/, () => this.part("killed", OK)],
    [/^k$/, () => this.part("killed", undefined)],
  ];

  constructor(
    private readonly debug: Debugger,
    private readonly connection: Connection,
  ) {
    this.control = debug.control;
    this.target = debug.control.targets[0];
    this.view = this.target.running;
    const { programBits, auxiliaryVector } = this.target.subject;
    this.registers = new GdbRegisters(
      this.view,
      this.view.architecture.gdb(this.view, programBits),
      auxiliaryVector !== undefined,
    );
    connection.onInterrupt = () => this.control.interrupt();
  }

  async serve(): Promise<Parting> {
    while (!this.parting) {
      const packet = await this.connection.next();
      const reply = packet === undefined ? this.part("detached", undefined) : await this.answer(packet);
      if (reply !== undefined) this.connection.send(reply);
    }
    this.connection.onInterrupt = () => {};
    this.connection.close();
    this.target.points = [];
    return this.parting;
  }

  private async answer(packet: string): Promise<string | undefined> {
    for (const [pattern, handler] of this.handlers) {
      const match = pattern.exec(packet);
      try {
        if (match) return await handler(...match.slice(1));
      } catch (error) {
        if (error instanceof UserError) return ERROR;
        throw error;
      }
    }
    return "";
  }

  private features(): string {
    const features = ["qXfer:features:read", "QStartNoAckMode", "swbreak", "hwbreak", "vContSupported"];
    if (this.control.canReverse) features.push("ReverseStep", "ReverseContinue");
    if (this.target.subject.auxiliaryVector) features.push("qXfer:auxv:read");
    return `PacketSize=${PACKET_SIZE.toString(16)};${features.join("+;")}+`;
  }

  private stopAcknowledging(): string {
    this.connection.acknowledges = false;
    return OK;
  }

  private part(parting: Parting, reply: string | undefined): string | undefined {
    this.parting = parting;
    return reply;
  }

  /** 0 is any thread, and -1 all. */
  private thread(id: string): CpuView {
    const view = number(id) <= 0 ? this.view : this.target.views[number(id) - 1];
    if (!view) throw new UserError(`there is no thread ${id}.`);
    return view;
  }

  private choose(use: string, id: string): string {
    if (use === "g") this.view = this.thread(id);
    else this.stepped = number(id) > 0 ? this.thread(id) : undefined;
    return OK;
  }

  private readRegister(index: number): string {
    const register = this.registers.list[index];
    return register ? this.registers.read(this.view, register) : ERROR;
  }

  private writeRegisters(first: number, digits: string): string {
    const { registers, view } = this;
    this.control.edit(this.target, () => {
      let at = 0;
      for (const register of registers.list.slice(first)) {
        const end = at + register.bits / 4;
        if (end <= digits.length) registers.write(view, register, digits.slice(at, end));
        at = end;
      }
    });
    return OK;
  }

  private readMemory(address: string, length: number): string {
    return toHex(this.view.read(BigInt(`0x${address}`), Math.min(length, PACKET_SIZE))) || ERROR;
  }

  private writeMemory(address: string, bytes: Uint8Array): string {
    if (bytes.length > 0) this.control.edit(this.target, this.view.prepareWrite(BigInt(`0x${address}`), bytes));
    return OK;
  }

  private setPoint(verb: string, type: string, digits: string, length: string): string {
    const { target, points } = this;
    const key = `${type},${digits},${length}`;
    const others = target.points.filter((point) => point !== points.get(key));
    const address = this.view.address(BigInt(`0x${digits}`));
    const point = { kind: POINT_KINDS[Number(type)], address, length: Math.min(number(length) || 1, 2 ** 32) };
    if (verb === "Z") points.set(key, point);
    else points.delete(key);
    target.points = verb === "Z" ? [...others, point] : others;
    return OK;
  }

  private async monitor(command: string): Promise<string> {
    const { debug } = this;
    const { write } = debug;
    debug.view = this.view;
    debug.write = (line) => this.connection.send(`O${toHex(`${line}\n`)}`);
    await debug.execute(command || "help", false);
    debug.write = write;
    return OK;
  }

  private step(view: CpuView): Promise<string | undefined> {
    this.view = view;
    return this.forward(() => this.control.step(this.target, view));
  }

  private async forward(run: () => Promise<Stop>): Promise<string | undefined> {
    const { control, target } = this;
    const hadEnded = control.ended;
    let stop = await run();
    // gdb takes a branch and its delay slot as one instruction.
    if (stop.reason !== "hit" && stop.reason !== "ended" && this.inDelaySlot()) {
      const next = await control.step(target, this.view);
      if (next.reason !== "stepped") stop = next;
    }
    if (stop.reason === "ended") return control.crash && !hadEnded ? this.crashed(control.crash) : this.exited();
    if (stop.reason === "hit" && this.isEarlyWatch(stop) && control.canReverse && !control.session.ending) {
      this.view = stop.hit.view;
      await control.seek(stop.hit.instructions);
      if (this.inDelaySlot()) await control.undoInstruction(this.view);
    }
    return this.report(stop);
  }

  private async reverseStep(): Promise<string> {
    this.view = this.stepped ?? this.view;
    const stop = await this.control.undoInstruction(this.view);
    return this.report(
      stop.reason === "stepped" && this.inDelaySlot() ? await this.control.undoInstruction(this.view) : stop,
    );
  }

  private async reverseContinue(): Promise<string> {
    const stop = await this.control.reverseContinue();
    if (stop.reason === "hit" && this.isEarlyWatch(stop)) await this.control.step(this.target, stop.hit.view);
    return this.report(stop);
  }

  private inDelaySlot(): boolean {
    return this.view.architecture.inDelaySlot(this.view);
  }

  private isEarlyWatch({ hit }: Stop & { reason: "hit" }): boolean {
    return hit.point.kind !== "breakpoint" && hit.view.architecture.watchesEarly;
  }

  private crashed(message: string): string {
    this.connection.send(`O${toHex(`${message}\n`)}`);
    this.view = this.target.running;
    return this.stopReply(this.target.subject.fate?.signal ?? Signal.SegmentationFault);
  }

  private async exited(): Promise<string | undefined> {
    const { status } = await this.control.finish();
    const signal = this.target.subject.fate?.signal;
    return this.part("ended", signal ? `X${signalCode(signal)}` : `W${toHex(Uint8Array.of(status))}`);
  }

  private report(stop: Stop): string {
    if (stop.reason === "start") return this.stopReply(Signal.Trap, "replaylog:begin;");
    if (stop.reason !== "hit") return this.stopReply(stop.reason === "interrupted" ? Signal.Interrupt : Signal.Trap);
    const { point, view } = stop.hit;
    this.view = view;
    // gdb knows a watchpoint by the address as it wrote it.
    const [, address = point.address.toString(16)] =
      [...this.points].find(([, own]) => own === point)?.[0].split(",") ?? [];
    return this.stopReply(Signal.Trap, `${STOP_REASONS[point.kind]}:${point.kind === "breakpoint" ? "" : address};`);
  }

  private stopReply(signal: number, detail = ""): string {
    this.control.session.terminal?.flush();
    return `T${signalCode(signal)}${detail}thread:${threadOf(this.view)};`;
  }
}

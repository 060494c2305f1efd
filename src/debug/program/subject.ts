import type { MachineSpec } from "../../config/spec.ts";
import { Bus } from "../../core/bus.ts";
import type { Cpu } from "../../core/cpu.ts";
import type { ViewedMemory } from "../../core/cpu-view.ts";
import { UserError } from "../../core/errors.ts";
import type { NamedAddress } from "../../core/symbols.ts";
import type { FileGuard } from "../../files/guard.ts";
import { printable } from "../../programs/crash.ts";
import { exitStatus, type Program } from "../../programs/interface.ts";
import { FORMATS } from "../../state/formats.ts";
import type { History } from "../../state/history.ts";
import type { Player } from "../../state/program/player.ts";
import { ProgramFile } from "../../state/program/program-file.ts";
import type { Fate, Subject, Tracee } from "../subject.ts";

/** A lone program under a debugger, which sees whichever of its threads and processes has the CPU. */
export class ProgramSubject implements Subject {
  readonly name: string;
  readonly cpus: readonly Cpu[];
  readonly turn = 0;
  readonly memory: ViewedMemory;
  private readonly program: Program;
  private known: { readonly version: number; readonly symbols: readonly NamedAddress[] } | undefined;

  constructor(
    private readonly player: Player,
    readonly spec: MachineSpec,
    readonly files: FileGuard,
  ) {
    const { program } = player;
    const bus = new Bus();
    bus.map(0, program.ram);
    this.program = program;
    this.name = printable(program.run.request.path);
    this.cpus = [program.cpu];
    this.memory = { bus, place: (_, address, write) => program.place(Number(address), write) };
  }

  get instructions(): number {
    return this.program.cpu.instructions;
  }

  get fate(): Fate | undefined {
    const { ending } = this.program.run;
    if (!ending) return undefined;
    const status = exitStatus(ending);
    return ending.kind === "signal" ? { status, crash: printable(ending.reason), signal: ending.signal } : { status };
  }

  get tracee(): Tracee | undefined {
    const { player } = this;
    const { tracing } = player.program;
    return tracing && { tracing, player };
  }

  get auxiliaryVector(): Uint8Array | undefined {
    return this.program.auxiliaryVector?.();
  }

  /** Finding what is mapped is too slow to do for each line of a trace, and only a system call can change it. */
  symbols(): readonly NamedAddress[] {
    const version = this.program.run.instructions;
    if (this.known?.version !== version) this.known = { version, symbols: this.program.symbols() };
    return this.known.symbols;
  }

  sourceAt(address: bigint): string | undefined {
    const { line, text } = this.program.locate(address) ?? {};
    return line && printable(text === undefined ? line : `${line}: ${text.trim()}`);
  }

  describe(): string[] {
    return [`${this.name}: ${this.instructions} instructions`];
  }

  pauseAtEnd(wanted: boolean): void {
    this.player.pausesAtEnd = wanted;
  }

  pause(): void {
    this.player.pause();
  }

  pauseBefore(): void {
    this.player.pause();
  }

  edit(apply: () => void): void {
    if (this.player.spec.saveState !== undefined) {
      throw new UserError("a program that is to be saved cannot be changed, since it is resumed by running it again.");
    }
    this.player.edit(apply);
  }

  remember(): History {
    return this.player.remember();
  }

  async save(path: string): Promise<void> {
    const { player } = this;
    const refuse = (cause: string): UserError => new UserError(`the program cannot be saved, since ${cause}.`);
    if (player.spec.replay !== undefined) throw refuse("this is a replay, which has none of its files open");
    if (player.wasEdited) throw refuse("it was changed, and is resumed by running it again");
    if (player.isInPast) throw refuse("this is its past, and the host's files are in the present");
    if (!player.tape.isWhole) throw refuse("its start is not in the history. Use --save-state");
    const file = new ProgramFile(this.files.claim(path, FORMATS.snapshot.role), "snapshot", player);
    await file.publish(0).finally(() => file.close());
  }
}

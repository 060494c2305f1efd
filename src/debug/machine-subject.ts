import { MiB } from "../core/bits.ts";
import { SECOND } from "../core/clock.ts";
import type { Cpu } from "../core/cpu.ts";
import type { ViewedMemory } from "../core/cpu-view.ts";
import { UserError } from "../core/errors.ts";
import type { NamedAddress } from "../core/symbols.ts";
import type { HostDisk } from "../disks/host-disk.ts";
import type { FileGuard } from "../files/guard.ts";
import { endingOf } from "../session/ending.ts";
import type { Guest } from "../session/guest.ts";
import { Journal } from "../session/loop/journal.ts";
import type { Machine } from "../session/loop/machine.ts";
import type { Session } from "../session/session.ts";
import { History } from "../state/history.ts";
import { answersUsed } from "../state/recording.ts";
import { saveSnapshot } from "../state/snapshot.ts";
import type { Fate, Subject } from "./subject.ts";

/** A machine under a debugger. */
export class MachineSubject implements Subject {
  readonly name: string;
  readonly spec: Subject["spec"];
  readonly machine: Machine;
  readonly cpus: readonly Cpu[];
  readonly memory: ViewedMemory;
  readonly programBits: number | undefined;
  private allSymbols: readonly NamedAddress[] | undefined;

  constructor(
    readonly session: Session,
    readonly guest: Guest,
  ) {
    const { cpus, bus, setup } = guest.machine.board;
    this.name = guest.name;
    this.spec = guest.spec;
    this.machine = guest.machine;
    this.cpus = cpus;
    this.memory = { bus, place: (cpu, address) => cpu.physicalAddress(address) };
    this.programBits = setup.programs.findLast(({ target }) => target)?.target?.bits;
  }

  get files(): FileGuard {
    return this.session.files;
  }

  get turn(): number {
    return this.cpus.indexOf(this.machine.board.currentCpu());
  }

  get instructions(): number {
    return this.machine.instructions;
  }

  get fate(): Fate | undefined {
    const { outcome } = this.machine;
    const ending = outcome && endingOf(outcome);
    return ending && { status: ending.status, crash: ending.message };
  }

  symbols(): readonly NamedAddress[] {
    this.allSymbols ??= this.machine.board.setup.programs.flatMap((program) => program.symbols);
    return this.allSymbols;
  }

  describe(): string[] {
    const { ram, clock } = this.machine.board;
    return [
      `${this.name}: ${ram.size / MiB} MiB of RAM, ${this.instructions} instructions, ${clock.now() / SECOND} seconds`,
      ...this.guest.drives.map(({ medium, id, path }) => `  ${medium} ${id}: ${path}`),
    ];
  }

  pauseAtEnd(wanted: boolean): void {
    this.machine.pausesAtEnd = wanted;
  }

  pause(): void {
    this.machine.pause();
  }

  pauseBefore(): void {
    this.machine.pauseBefore();
  }

  giveTurn(cpu: number): void {
    if (this.machine.journal?.next) return;
    if (this.machine.held.has(cpu)) throw new UserError(`cpu${cpu} is paused. Type "pause ${cpu}" to let it run.`);
    this.machine.giveTurn(cpu);
  }

  runOnly(cpus: readonly number[]): () => void {
    const { machine } = this;
    const others = [...this.cpus.keys()].filter((cpu) => !cpus.includes(cpu) && !machine.held.has(cpu));
    for (const cpu of others) machine.held.add(cpu);
    if (others.includes(this.turn) && this.session.spec.record === undefined) machine.leaveBreakpoint();
    return () => {
      for (const cpu of others) machine.held.delete(cpu);
    };
  }

  prepareEntry(address: bigint, bits: number): void {
    this.machine.board.prepareEntry?.(address, bits);
  }

  edit(apply: () => void): void {
    this.machine.edit(apply);
  }

  /** What a shared folder holds is not in the journal. */
  remember(): History | undefined {
    const { machine, spec } = this;
    if (spec.share) return undefined;
    machine.journal ??= new Journal(machine.board.clock.now());
    const { journal } = machine;
    const answers = answersUsed.get(journal) ?? { count: 0 };
    const history = new History({
      memories: machine.board.memories,
      disks: this.guest.drives.flatMap(({ disk, laterFiles = [] }) => [disk, ...laterFiles] as HostDisk[]),
      now: () => ({ instructions: machine.instructions, steps: journal.position }),
      mark() {
        const { position } = journal;
        const { count } = answers;
        // The journal delivers the inputs.
        const state = { ...machine.save(), inputs: [] };
        return {
          bytes: 0,
          forgetEarlier: () => journal.keepFrom(machine, position),
          restore() {
            answers.count = count;
            journal.rewind(position);
            machine.restore(state);
          },
        };
      },
    });
    const { onStep } = journal;
    journal.onStep = () => {
      onStep();
      history.update();
    };
    return history;
  }

  save(path: string): Promise<void> {
    return saveSnapshot(this.session, path);
  }
}

/** What a file needs to build a machine again. None of it names a file or a port of the host's. */

import type { MachineSpec, RunSpec } from "../config/spec.ts";
import { SEED_SIZE } from "../core/entropy.ts";
import { UserError } from "../core/errors.ts";
import { stateMismatch } from "../core/state.ts";
import { families } from "../cpus/families.ts";
import { parseProgram } from "../loaders/formats.ts";
import type { Program } from "../loaders/program.ts";
import type { MachineSetup } from "../machines/setup.ts";
import type { Guest } from "../session/guest.ts";
import type { Input, Machine, MachineState } from "../session/loop/machine.ts";
import { type Piece, piecesOf, restorePieces } from "./pages.ts";

const SETTINGS = [
  "machine",
  "type",
  "cpu",
  "cpus",
  "memory",
  "frequency",
  "byteOrder",
  "devices",
  "serialNumber",
  "haltOnAbsentMemory",
  "semihosting",
  "append",
  "netboot",
  "promEmulation",
] as const satisfies (keyof MachineSpec)[];

/** What came from files, from chance, or from how the run was being watched. */
const SETUP = [
  "initrd",
  "deviceTree",
  "bios",
  "kernelName",
  "bootCpu",
  "screens",
  "viewer",
  "network",
  "countedTime",
  "epoch",
  "seed",
  "randomMemory",
] as const satisfies (keyof MachineSetup)[];

export interface Description {
  readonly spec: MachineSpec;
  /** Only a raw file does not say itself where it goes. */
  readonly programs: readonly (Program | Pick<Program, "name" | "bytes">)[];
  readonly setup: Pick<MachineSetup, (typeof SETUP)[number]>;
  readonly secretKey?: Uint8Array;
}

function pick<T, Key extends keyof T>(from: T, keys: readonly Key[]): Pick<T, Key> {
  return Object.fromEntries(keys.map((key) => [key, from[key]])) as Pick<T, Key>;
}

export function describe({ spec, machine }: Guest): Description {
  const { setup } = machine.board;
  const programs = setup.programs.map((program) =>
    program.format === "raw" ? program : pick(program, ["name", "bytes"]),
  );
  const secretKey = setup.secretKey?.();
  return { spec: pick(spec, [...SETTINGS, "name", "reboot"]), programs, setup: pick(setup, SETUP), secretKey };
}

/** The described machines, with the user's choices of how to run and watch them. */
export function specFrom(descriptions: readonly Description[], given: RunSpec, path: string): RunSpec {
  const machines = descriptions.map(({ spec }, index) => {
    const own = given.machines[index] ?? {};
    const fixed = pick(spec, SETTINGS);
    const conflict = SETTINGS.find(
      (key) => key !== "machine" && key !== "type" && own[key] !== undefined && String(own[key]) !== String(fixed[key]),
    );
    if (conflict) throw new UserError(`"${conflict}" differs from that of the machine in ${path}.\nLeave it out.`);
    return { name: spec.name, reboot: spec.reboot, ...own, ...fixed, files: undefined, bootName: undefined };
  });
  return { ...given, machines };
}

function isPossible({ bootCpu, screens, epoch, seed, initrd, deviceTree, bios }: Description["setup"], cpus: number) {
  const isBelow = (value: number, limit: number): boolean => Number.isInteger(value) && value >= 0 && value < limit;
  const areFiles = [initrd, deviceTree, bios].every((file) => file === undefined || file instanceof Uint8Array);
  return areFiles && isBelow(bootCpu, cpus) && isBelow(screens, 256) && [epoch, seed].every(Number.isFinite);
}

/** Whether something from a file can be given to a machine. */
export function isInput(input: Input): boolean {
  if (input.kind === "serial" || input.kind === "frame") {
    const index = input.kind === "serial" ? input.port : input.cable;
    return Number.isInteger(index) && input.bytes instanceof Uint8Array;
  }
  if (input.kind === "key") return typeof input.code === "string";
  if (input.kind === "mouse") return [input.dx, input.dy, input.wheel, input.buttons].every(Number.isInteger);
  return input.kind === "reset" || input.kind === "powerOff";
}

export function setupFrom({ setup, programs, secretKey }: Description, given: MachineSetup): MachineSetup {
  const keyFits = secretKey === undefined || (secretKey instanceof Uint8Array && secretKey.length === SEED_SIZE);
  if (!keyFits || !isPossible(setup, given.cpus)) throw new Error("the machine's setup is impossible");
  const parsed = programs.map((program) =>
    "format" in program ? program : parseProgram(program.name, program.bytes, families),
  );
  return { ...given, ...pick(setup, SETUP), programs: parsed, secretKey: secretKey && (() => secretKey) };
}

export interface MemoryPiece extends Piece {
  /** Its place in `Board.memories`. */
  readonly memory: number;
}

export function* memoryOf({ board }: Machine): Generator<MemoryPiece> {
  for (const [memory, ram] of board.memories.entries()) for (const piece of piecesOf(ram)) yield { memory, ...piece };
}

function mismatchOf({ board }: Machine, state: MachineState): string | undefined {
  const extra = Object.keys(state.parts).find((name) => !board.parts.has(name));
  if (extra) return `it has a part ${extra}, which this machine lacks`;
  for (const [name, part] of board.parts) {
    const mismatch = state.parts[name] ? stateMismatch(part, state.parts[name]) : "it is missing";
    if (mismatch) return `in the part ${name}, ${mismatch}`;
  }
  if (!state.inputs.every(isInput)) return "an input is of no known kind";
  const counts = [state.time, state.turnLeft, ...board.cpus.map((_, index) => state.instructions[index])];
  return board.cpus[state.turn] && counts.every(Number.isFinite) ? undefined : "its counts are not numbers";
}

export function resume(machine: Machine, state: MachineState, pieces: readonly MemoryPiece[], path: string): void {
  const mismatch = mismatchOf(machine, state);
  if (mismatch) {
    throw new UserError(
      `${path} does not fit the machine: ${mismatch}.\nUse the version of gxemul-ts that made it, and the same --share if it had one.`,
    );
  }
  if (!pieces.every(({ memory }) => machine.board.memories[memory])) throw new Error("a piece is of no memory");
  for (const [index, ram] of machine.board.memories.entries()) {
    restorePieces(
      ram,
      pieces.filter(({ memory }) => memory === index),
    );
  }
  machine.restore(state);
}

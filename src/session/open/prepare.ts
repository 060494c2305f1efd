/** Turns the spec of a machine into what it is built from: finds its definition, reads its files, opens its disks. */
import { parseDiskArgument } from "../../config/disk-argument.ts";
import type { MachineSpec, RunSpec } from "../../config/spec.ts";
import { SEED_SIZE } from "../../core/entropy.ts";
import { UserError } from "../../core/errors.ts";
import type { Log } from "../../core/log.ts";
import { Random } from "../../core/random.ts";
import type { OpenDrive } from "../../disks/drives.ts";
import type { FileGuard } from "../../files/guard.ts";
import type { Program } from "../../loaders/program.ts";
import type { MachineDefinition } from "../../machines/definition.ts";
import { checkTarget } from "../../machines/load.ts";
import type { MachineSetup } from "../../machines/setup.ts";
import { readInput, readProgram } from "./files.ts";
import { findMachine, noMachine } from "./machine-names.ts";

const DEFAULT_CACHE_MIB = 96;
/** Of files, of disks and of added devices. */
const MOST_OF_A_KIND = 256;
/** Under `-D`. */
const FIXED_DATE = Date.UTC(2024, 0, 1);

export interface PreparedMachine {
  readonly name: string;
  readonly definition: MachineDefinition;
  readonly setup: MachineSetup;
  readonly drives: readonly OpenDrive[];
  /** Flushes and closes the disks. */
  close(): void;
}

export async function prepareMachine(
  run: RunSpec,
  index: number,
  log: Log,
  guard: FileGuard,
): Promise<PreparedMachine> {
  const spec = run.machines[index];
  checkCounts(spec);
  const entry = findMachine(spec.type, spec.machine);
  const programs = (spec.files ?? []).map(readProgram);
  if (!entry) throw noMachine(programs);
  let definition = await entry.load();
  if (spec.devices?.length) definition = (await import("./devices.ts")).withDevices(definition, spec.devices);
  noteLeftovers(spec, log);
  for (const { name } of programs) guard.reads(name, "a file that the machine loads");
  guard.reads(spec.initrd, "the initial RAM disk");
  guard.reads(spec.dtb, "the device tree");
  guard.reads(spec.bios, "the ROM");

  const { drives, close } = spec.disks?.length
    ? (await import("../../disks/drives.ts")).openDrives(spec.disks.map(parseDiskArgument), {
        log,
        guard,
        temporary: spec.temporaryDisks,
        ...definition.drives,
      })
    : { drives: [], close: () => {} };
  try {
    if (spec.bootName && drives.length > 0 && !programs.some((program) => program.format !== "symbols")) {
      const kernel = (await import("./cd-kernel.ts")).kernelFromCd(drives, spec.bootName, definition);
      if (kernel) programs.push(kernel);
    }
    for (const program of programs) checkTarget(program, entry.family, entry.name);
    // A stored machine may be one that gdb loaded.
    const mayBeEmpty = (run.gdb ?? run.loadState ?? run.replay) !== undefined;
    const setup = { ...setupOf(spec, serialNumberOf(run, index), programs, drives, log), mayBeEmpty };
    return {
      name: spec.name ?? (run.machines.length > 1 ? `${entry.name} ${index + 1}` : entry.name),
      definition,
      setup,
      drives,
      close,
    };
  } catch (error) {
    close();
    throw error;
  }
}

function checkCounts({ files = [], disks = [], devices = [] }: MachineSpec): void {
  for (const [kind, { length }] of Object.entries({ files, disks, "added devices": devices })) {
    if (length > MOST_OF_A_KIND)
      throw new UserError(`a machine takes at most ${MOST_OF_A_KIND} ${kind}, not ${length}.`);
  }
}

/** As in GXemul, a machine without a number takes the one after that of the machine before it. */
function serialNumberOf(run: RunSpec, index: number): number {
  return run.machines.slice(0, index + 1).reduce((last, { serialNumber }) => serialNumber ?? last + 1, 0);
}

function noteLeftovers({ slowSerial, x11Displays }: MachineSpec, log: Log): void {
  if (slowSerial) log.info("-U is not needed: serial ports work with Linux as they are.");
  if (x11Displays?.length) log.info("-z is not needed: screens are shown in a browser, with -X or --view.");
}

function setupOf(
  spec: MachineSpec,
  serialNumber: number,
  programs: readonly Program[],
  drives: readonly OpenDrive[],
  log: Log,
): MachineSetup {
  const { cpus = 1, deterministic = false } = spec;
  const seed = spec.seed ?? (deterministic ? serialNumber : Math.floor(Math.random() * 2 ** 32));
  const readIfGiven = (path: string | undefined) => (path === undefined ? undefined : readInput(path));
  return {
    cpu: spec.cpu,
    cpus,
    bootCpu: spec.randomBootCpu ? new Random(seed).next() % cpus : 0,
    ...(spec.byteOrder && { bigEndian: spec.byteOrder === "big" }),
    memoryMiB: spec.memory,
    frequency: spec.frequency || undefined,
    programs,
    initrd: readIfGiven(spec.initrd),
    deviceTree: readIfGiven(spec.dtb),
    bios: readIfGiven(spec.bios),
    bootArguments: spec.append,
    kernelName: spec.bootName,
    netboot: spec.netboot ?? false,
    builtInFirmware: spec.promEmulation ?? true,
    semihosting: spec.semihosting ?? false,
    drives,
    screens: 0,
    network: true,
    serialNumber,
    countedTime: deterministic || spec.frequency === 0,
    epoch: spec.date ? Date.parse(spec.date) : deterministic ? FIXED_DATE : Date.now(),
    seed,
    secretKey: deterministic || spec.seed !== undefined ? undefined : keyFromHost(),
    randomMemory: spec.randomMemory ?? false,
    haltOnAbsentMemory: spec.haltOnAbsentMemory ?? false,
    reboot: spec.reboot ?? false,
    engine: spec.engine ?? "jit",
    cacheMiB: spec.cache ?? DEFAULT_CACHE_MIB,
    log,
  };
}

/** It is drawn only when first asked for, since loading the host's cryptography takes some milliseconds. */
function keyFromHost(): () => Uint8Array {
  let key: Uint8Array | undefined;
  return () => {
    key ??= crypto.getRandomValues(new Uint8Array(SEED_SIZE));
    return key;
  };
}

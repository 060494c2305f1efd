/** GXemul's `testmips` and `baremips`. See docs/machines/test-machines.md. */

import { MiB } from "../../core/bits.ts";
import { UserError } from "../../core/errors.ts";
import { mipsAddress } from "../../cpus/mips/address.ts";
import { Status } from "../../cpus/mips/bits.ts";
import { firmwareCallWord, type MipsCpu } from "../../cpus/mips/cpu.ts";
import { has, Isa } from "../../cpus/mips/models.ts";
import { GPR_NAMES } from "../../cpus/mips/registers.ts";
import type { Processor } from "../../devices/test/mp.ts";
import type { Board } from "../board.ts";
import { defineMachine } from "../definition.ts";
import { addTestDevices, TestInterrupt } from "../test-devices.ts";
import { addMipsCpus, loadMipsPrograms, unmappedAddress } from "./common.ts";

const RESET_VECTOR = mipsAddress(0xbfc0_0000n);
const INITIAL_STACK = mipsAddress(0xa000_7f00n);
export const STARTUP = { pc: RESET_VECTOR, stack: INITIAL_STACK };
const PROM = unmappedAddress(RESET_VECTOR);
const PROM_SIZE = 4 * MiB;
const GP = GPR_NAMES.indexOf("gp");
const SP = GPR_NAMES.indexOf("sp");

/** GXemul looks for interrupts only this often, so a kernel that never acknowledges one still makes progress. */
const RETAKE_DELAY = 8192;

const defaults = { memoryMiB: 32, frequency: 100e6 };
const limits = { memoryMiB: 3072, cpus: 32 };

export const baremips = defineMachine({ defaults, limits, build: addCpusAndMemory });

export const testmips = defineMachine({
  defaults,
  limits,
  build(board) {
    const cpus = addCpusAndMemory(board);
    const bootCpu = cpus[board.setup.bootCpu];
    addTestDevices(board, {
      bigEndian: bootCpu.bigEndian,
      interrupt: (source) => bootCpu.interrupt(source),
      processors: cpus.map((cpu) => asProcessor(cpu)),
      startup: STARTUP,
      virtualAddress: mipsAddress,
    });
  },
});

function addCpusAndMemory(board: Board): MipsCpu[] {
  const { setup } = board;
  const bigEndian = setup.bigEndian ?? setup.programs.findLast(({ target }) => target)?.target?.bigEndian ?? true;
  const cpus = addMipsCpus(board, { defaultModel: "5KE", bigEndian, retakeDelay: RETAKE_DELAY, lenient: true });
  board.bus.map(PROM, board.allocateRam(PROM_SIZE));
  board.bus.map(0, board.ram);
  if (setup.builtInFirmware) for (const cpu of cpus) cpu.firmwareCall = () => board.power.reboot();
  board.onBoot(() => {
    fillProm(board, bigEndian);
    start(board, cpus);
  });
  return cpus;
}

/** The built-in PROM is one instruction: a jump to the reset vector reboots. */
function fillProm({ bus, setup }: Board, bigEndian: boolean): void {
  if (setup.bios) {
    if (setup.bios.length > PROM_SIZE) throw new UserError("the --bios file is larger than the PROM's 4 MiB.");
    bus.writeBytes(PROM, setup.bios);
  } else if (setup.builtInFirmware) {
    const word = new DataView(new ArrayBuffer(4));
    word.setInt32(0, firmwareCallWord(0), !bigEndian);
    bus.writeBytes(PROM, new Uint8Array(word.buffer));
  }
}

function start(board: Board, cpus: readonly MipsCpu[]): void {
  const { programs, bios, builtInFirmware, bootCpu, mayBeEmpty } = board.setup;
  const { entry } = loadMipsPrograms(board);
  if (entry === undefined && !bios && !mayBeEmpty) {
    throw new UserError("this machine has nothing to run.\nName an executable, or give a ROM with --bios.");
  }
  const vectors = builtInFirmware && !bios ? 0 : Status.BEV;
  for (const cpu of cpus) {
    cpu.pc = bios || entry === undefined ? RESET_VECTOR : entry;
    cpu.setGpr(SP, INITIAL_STACK);
    cpu.cp0.setStatus(Status.CU0 | Status.CU1 | (has(cpu.spec, Isa.III) ? Status.FR : 0) | vectors);
    cpu.halted = cpu.index !== bootCpu;
  }
  const globalPointer = programs.flatMap(({ symbols }) => symbols).findLast(({ name }) => name === "_gp");
  cpus[bootCpu].setGpr(GP, mipsAddress(globalPointer?.address ?? 0n));
}

export function asProcessor(cpu: MipsCpu, line: number = TestInterrupt.Mp): Processor {
  return {
    ipi: cpu.interrupt(line),
    cycles: () => cpu.instructions,
    setPaused: (paused) => {
      cpu.halted = paused;
    },
    prepare: (pc, stack) => {
      cpu.setGpr(SP, mipsAddress(stack));
      cpu.pc = mipsAddress(pc);
    },
  };
}

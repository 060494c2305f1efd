/** GXemul's `testarm` and `barearm`. See docs/machines/test-machines.md. */
import { lowWord, MiB } from "../../core/bits.ts";
import { UserError } from "../../core/errors.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import type { ArmCpu } from "../../cpus/arm/cpu.ts";
import { Sleep } from "../../cpus/arm/helpers.ts";
import { armModel, lenient } from "../../cpus/arm/models.ts";
import { LR, SP } from "../../cpus/arm/psr.ts";
import type { Processor } from "../../devices/test/mp.ts";
import type { Board } from "../board.ts";
import { defineMachine } from "../definition.ts";
import { loadSegments } from "../load.ts";
import { addTestDevices, addTestInterruptController, TestInterrupt } from "../test-devices.ts";
import { addArmCpus, addSemihosting, emptyEntry, entryOf } from "./common.ts";

const MIRROR = 0xa000_0000;
const STACK_BELOW_END = 4096;
/** mov r0, #0x10000000; strb r0, [r0, #16]; b . */
const HALT_ROUTINE = [0xe3a0_0201, 0xe5c0_0010, 0xeaff_fffe];

const defaults = { memoryMiB: 32, frequency: 100e6 };
const limits = { memoryMiB: 2560, cpus: 32 };

export const barearm = defineMachine({
  defaults,
  limits,
  build(board) {
    board.bus.map(MIRROR, board.ram, { size: 128 * MiB });
    addCpusAndMemory(board, true);
  },
});

export const testarm = defineMachine({
  defaults,
  limits,
  build(board) {
    const cpus = addCpusAndMemory(board, false);
    const bootCpu = cpus[board.setup.bootCpu];
    const { bigEndian } = bootCpu;
    const irqc = addTestInterruptController(board, bootCpu.irq, bigEndian);
    const stack = board.ram.size - STACK_BELOW_END;
    addTestDevices(board, {
      bigEndian,
      interrupt: (source) => irqc.input(source),
      processors: cpus.map((cpu) => asProcessor(cpu, cpu === bootCpu ? irqc.input(TestInterrupt.Mp) : cpu.irq)),
      startup: { pc: 0n, stack: BigInt(stack) },
      virtualAddress: (written) => BigInt.asUintN(32, written),
    });
    // A program can be a plain function: when it returns, the machine halts. It is loaded after this, and may cover it.
    board.bootSteps.unshift(() => {
      const routine = new DataView(new ArrayBuffer(4 * HALT_ROUTINE.length));
      for (const [index, word] of HALT_ROUTINE.entries()) routine.setUint32(4 * index, word, !bootCpu.bigEndianCode);
      board.ram.write(stack + 32, new Uint8Array(routine.buffer));
      bootCpu.regs.r[SP].low = stack;
      bootCpu.regs.r[LR].low = stack + 32;
    });
  },
});

function addCpusAndMemory(board: Board, bigEndianByDefault: boolean): ArmCpu[] {
  const { bus, setup } = board;
  const cpus = addArmCpus(board, lenient(armModel("SA1110")), bigEndianByDefault);
  const entry = setup.bios ? 0 : (entryOf(setup.programs) ?? emptyEntry(board));
  bus.map(0, board.ram);
  addSemihosting(board, cpus, setup.programs, { start: 0, size: board.ram.size }, lowWord);
  board.onBoot(() => {
    if (setup.bios && !bus.writeBytes(0, setup.bios)) throw new UserError("the --bios file is too large.\nRaise -M.");
    for (const program of setup.programs) loadSegments(bus, program, lowWord);
    for (const cpu of cpus) cpu.jump(entry);
  });
  return cpus;
}

export function asProcessor(cpu: ArmCpu, ipi: InterruptLine): Processor {
  return {
    ipi,
    cycles: () => cpu.instructions,
    setPaused: (paused) => cpu.sleep(paused ? Sleep.PoweredOff : Sleep.Awake),
    prepare: (pc, stack) => {
      cpu.regs.r[SP].low = lowWord(stack);
      cpu.jump(lowWord(pc));
    },
  };
}

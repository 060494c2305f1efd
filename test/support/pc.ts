import { Flag, Seg } from "../../src/cpus/x86/interface.ts";
import { BiosCall } from "../../src/firmware/pc/call.ts";
import { pc } from "../../src/machines/x86/pc.ts";
import { Machine } from "../../src/session/loop/machine.ts";
import { machineSetup, memoryDisk } from "./hardware.ts";

/** HLT, for ever. */
export const IDLE = [0xf4, 0xeb, 0xfd];
const CALLER = 0x700;

export function drive(bytes, options = {}) {
  return { disk: memoryDisk(bytes), medium: "disk", id: 0, boot: false, ...options };
}

/** A disk image that starts with `code`, and has the boot signature. */
export function bootable(code, size = 512) {
  const bytes = new Uint8Array(size);
  bytes.set(code);
  bytes.set([0x55, 0xaa], 510);
  return bytes;
}

/** A small PC, just after its power-on self test. Unless told otherwise, it is about to run an idle boot sector. */
export function pcRig(setup = {}) {
  const drives = [drive(bootable(IDLE))];
  const machine = new Machine(
    pc,
    machineSetup({ memoryMiB: 32, cacheMiB: 4, engine: "interpreter", drives, ...setup }),
  );
  const { board } = machine;
  const [cpu] = board.cpus;
  const { regs, bda, memory } = new BiosCall(cpu, board.bus, undefined);
  const output = [];
  board.serial(0).onOutput((byte) => output.push(byte));

  /** Runs until the machine ends or has spent this much of its own time. */
  async function run(milliseconds) {
    const timer = board.clock.timer(() => machine.pause());
    timer.at(board.clock.now() + milliseconds * 1e6);
    const outcome = await machine.run();
    timer.cancel();
    return outcome;
  }

  /** Runs real-mode code to its end, and returns the flags that it left. */
  async function execute(code, registers = {}) {
    const firmware = cpu.firmwareCall;
    cpu.firmwareCall = (entry) => (entry === 0xff ? (machine.pause() ?? true) : firmware(entry));
    memory.writeBytes(CALLER, [...code, 0x0f, 0x04, 0xff, ...IDLE]);
    for (const segment of [Seg.CS, Seg.DS, Seg.ES, Seg.SS]) cpu.setRealSegment(segment, 0);
    Object.assign(regs, { esp: 0x7000 }, registers);
    Object.assign(cpu, { ip: BigInt(CALLER), halted: false });
    await run(2000);
    cpu.firmwareCall = firmware;
    return { carry: (cpu.flags & Flag.CF) !== 0, zero: (cpu.flags & Flag.ZF) !== 0 };
  }

  const interrupt = (vector, registers) => execute([0xcd, vector], registers);
  return {
    ...{ machine, board, cpu, regs, bda, memory, run, execute, interrupt },
    type: (text) => machine.input({ kind: "serial", port: 0, bytes: Buffer.from(text) }),
    /** What has come out on the console since this was last called. */
    output: () => Buffer.from(output.splice(0)).toString(),
    async print(text) {
      for (const byte of Buffer.from(text, "latin1")) await interrupt(0x10, { ax: 0x0e00 | byte, bx: 7 });
    },
  };
}

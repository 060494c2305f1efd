/** The devices that GXemul's test machines have, at the same addresses for every CPU family. */
import type { InterruptLine } from "../core/interrupt.ts";
import type { Ram } from "../core/memory.ts";
import { TestConsole } from "../devices/test/cons.ts";
import { TestDisk } from "../devices/test/disk.ts";
import { TestEthernet } from "../devices/test/ether.ts";
import { TestInterruptController } from "../devices/test/irqc.ts";
import { type MultiprocessorWiring, TestMultiprocessor } from "../devices/test/mp.ts";
import { TestClock } from "../devices/test/rtc.ts";
import { TestFramebuffer } from "../devices/video/test-framebuffer.ts";
import type { Board } from "./board.ts";

enum Address {
  Cons = 0x1000_0000,
  Mp = 0x1100_0000,
  Fb = 0x1200_0000,
  FbControl = 0x12f0_0000,
  Disk = 0x1300_0000,
  Ether = 0x1400_0000,
  Rtc = 0x1500_0000,
  Irqc = 0x1600_0000,
}

export enum TestInterrupt {
  Cons = 2,
  Ether = 3,
  Rtc = 4,
  Mp = 6,
}

export interface TestWiring extends Pick<MultiprocessorWiring, "processors" | "startup"> {
  readonly bigEndian: boolean;
  /** An input of the boot CPU, or of its interrupt controller. */
  interrupt(source: TestInterrupt): InterruptLine;
  /** The virtual address that a guest means by a value that it wrote to a register. */
  virtualAddress(written: bigint): bigint;
}

/** For a CPU with a single interrupt input. Add it before the devices that it serves. */
export function addTestInterruptController(
  board: Board,
  output: InterruptLine,
  bigEndian: boolean,
): TestInterruptController {
  return board.map(Address.Irqc, new TestInterruptController(output, board.log), { bigEndian });
}

/** Map RAM first: where there is more than 256 MiB of it, the devices hide it. */
export function addTestDevices(board: Board, wiring: TestWiring): void {
  const { clock, power, log } = board;
  const { bigEndian, interrupt } = wiring;
  board.map(Address.Cons, new TestConsole(board.serial(0), interrupt(TestInterrupt.Cons), power));
  addTestMultiprocessor(board, Address.Mp, wiring);
  addTestFramebuffer(board, Address.FbControl, wiring);
  addTestDisk(board, Address.Disk, wiring);
  addTestEthernet(board, Address.Ether, interrupt(TestInterrupt.Ether), wiring);
  board.map(Address.Rtc, new TestClock(clock, interrupt(TestInterrupt.Rtc), log), { bigEndian });
}

type Needs<Key extends keyof TestWiring = never> = Pick<TestWiring, Key | "bigEndian">;

function addBuffer(board: Board, address: number, size: number): Ram {
  const ram = board.allocateRam(size);
  board.bus.map(address, ram);
  return ram;
}

export function addTestMultiprocessor(board: Board, address: number, wiring: Needs<"processors" | "startup">): void {
  const { power, random, log } = board;
  const { bigEndian, processors, startup } = wiring;
  const current = () => board.cpus.indexOf(board.currentCpu());
  const mp = new TestMultiprocessor({ processors, current, startup, memoryBytes: board.ram.size, random, power, log });
  board.map(address, mp, { bigEndian });
}

/** `address` is that of its registers. As in GXemul, its pixels are always in the same place. */
export function addTestFramebuffer(board: Board, address: number, { bigEndian }: Needs): void {
  const pixels = addBuffer(board, Address.Fb, TestFramebuffer.MEMORY_SIZE);
  const fb = new TestFramebuffer(pixels, board.setup.screens > 0, board.log);
  board.screens.push(board.map(address, fb, { bigEndian }).screen);
}

export function addTestDisk(board: Board, address: number, { bigEndian }: Needs): void {
  const drives = board.setup.drives.filter(
    ({ controller, medium }) => controller !== "scsi" && (medium === "disk" || medium === "cdrom"),
  );
  const sector = addBuffer(board, address + TestDisk.BUFFER_OFFSET, TestDisk.BUFFER_SIZE);
  board.map(address, new TestDisk(drives, sector, board.log), { bigEndian });
}

export function addTestEthernet(
  board: Board,
  address: number,
  irq: InterruptLine,
  wiring: Needs<"virtualAddress">,
): void {
  const packet = addBuffer(board, address, TestEthernet.BUFFER_SIZE);
  const store = (to: bigint, bytes: Uint8Array) => storeVirtual(board, wiring.virtualAddress(to), bytes);
  const ether = new TestEthernet(board.network(), packet, irq, store, board.log);
  board.map(address + packet.size, ether, { bigEndian: wiring.bigEndian });
}

function storeVirtual(board: Board, address: bigint, bytes: Uint8Array): void {
  for (let i = 0; i < bytes.length; i++) {
    const physical = board.currentCpu().physicalAddress(BigInt.asUintN(64, address + BigInt(i)));
    if (physical !== undefined) board.bus.writeBytes(physical, bytes.subarray(i, i + 1));
  }
}

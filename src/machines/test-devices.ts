/** The devices that GXemul's test machines have, at the same addresses for every CPU family. */
import type { InterruptLine } from "../core/interrupt.ts";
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
  const { bus, clock, power, random, log } = board;
  const { bigEndian, processors, startup, interrupt } = wiring;
  const buffer = (address: number, size: number) => {
    const ram = board.allocateRam(size);
    bus.map(address, ram);
    return ram;
  };

  board.map(Address.Cons, new TestConsole(board.serial(0), interrupt(TestInterrupt.Cons), power));

  const current = () => board.cpus.indexOf(board.currentCpu());
  const mp = new TestMultiprocessor({ processors, current, startup, memoryBytes: board.ram.size, random, power, log });
  board.map(Address.Mp, mp, { bigEndian });

  const fb = new TestFramebuffer(buffer(Address.Fb, TestFramebuffer.MEMORY_SIZE), board.setup.screens > 0, log);
  board.screens.push(board.map(Address.FbControl, fb, { bigEndian }).screen);

  const drives = board.setup.drives.filter(
    ({ controller, medium }) => controller !== "scsi" && (medium === "disk" || medium === "cdrom"),
  );
  const sector = buffer(Address.Disk + TestDisk.BUFFER_OFFSET, TestDisk.BUFFER_SIZE);
  board.map(Address.Disk, new TestDisk(drives, sector, log), { bigEndian });

  const packet = buffer(Address.Ether, TestEthernet.BUFFER_SIZE);
  const store = (address: bigint, bytes: Uint8Array) => storeVirtual(board, wiring.virtualAddress(address), bytes);
  const ether = new TestEthernet(board.network(), packet, interrupt(TestInterrupt.Ether), store, log);
  board.map(Address.Ether + packet.size, ether, { bigEndian });

  board.map(Address.Rtc, new TestClock(clock, interrupt(TestInterrupt.Rtc), log), { bigEndian });
}

function storeVirtual(board: Board, address: bigint, bytes: Uint8Array): void {
  for (let i = 0; i < bytes.length; i++) {
    const physical = board.currentCpu().physicalAddress(BigInt.asUintN(64, address + BigInt(i)));
    if (physical !== undefined) board.bus.writeBytes(physical, bytes.subarray(i, i + 1));
  }
}

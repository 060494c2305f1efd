import { MiB } from "../core/bits.ts";
import { Bus } from "../core/bus.ts";
import { Clock } from "../core/clock.ts";
import type { CpuContext } from "../core/cpu.ts";
import { silentLog } from "../core/log.ts";
import { Memory, PAGE_SIZE, PageFlag, type Ram } from "../core/memory.ts";
import { memoryFor } from "../dyntrans/index.ts";

const CACHE_BYTES = 64 * MiB;

/** What a CPU needs when there is no machine around it: RAM at physical address 0, and a clock that stands still. */
export function buildContext(engine: CpuContext["engine"], ramBytes: number): CpuContext & { readonly ram: Ram } {
  const memory = new Memory(memoryFor(ramBytes + CACHE_BYTES, 1));
  const ram = memory.allocateRam(ramBytes);
  // A checkpoint then need not look at the RAM that nothing has written.
  memory.pageFlags.fill(PageFlag.Saved, ram.hostAddress / PAGE_SIZE, (ram.hostAddress + ram.size) / PAGE_SIZE);
  const bus = new Bus();
  bus.map(0, ram);
  const nothing = (): void => {};
  return {
    index: 0,
    memory,
    ram,
    bus,
    clock: new Clock({ now: () => 0, deadlineMoved: nothing }, 0),
    power: { off: nothing, reboot: nothing, crash: nothing },
    log: silentLog,
    frequency: 1e9,
    engine,
    cacheBytes: CACHE_BYTES,
  };
}

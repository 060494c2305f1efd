import type { Bus } from "../core/bus.ts";
import type { Log } from "../core/log.ts";

/** The parts of a real board that are left out: for the name of each, its first address and its size. */
export type Unmodelled = Readonly<Record<string, readonly [start: number, size: number]>>;

/** Has an access to one of `parts` reported by name. The guest still finds what it finds at any absent address. */
export function reportUnmodelled(bus: Bus, log: Log, parts: Unmodelled): void {
  const { absent } = bus;
  const ranges = Object.entries(parts).map(([name, [start, size]]) => ({ name, start, end: start + size }));
  bus.absent = (address, size, write) => {
    for (const { name, start, end } of ranges) if (address >= start && address < end) log.unsupported(name);
    return absent(address, size, write);
  };
}

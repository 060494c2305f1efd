import { Bus } from "../../src/core/bus.ts";
import { Clock } from "../../src/core/clock.ts";
import { silentLog } from "../../src/core/log.ts";
import { Memory } from "../../src/core/memory.ts";

const MiB = 1 << 20;

/** A clock that moves only when told to, and fires each timer at its deadline. */
export function manualClock(epoch = Date.UTC(2020, 0, 1)) {
  let time = 0;
  const clock = new Clock({ now: () => time, deadlineMoved: () => {} }, epoch);
  const advance = (nanoseconds) => {
    const end = time + nanoseconds;
    while (clock.nextDeadline <= end) {
      time = Math.max(time, clock.nextDeadline);
      clock.fireDue();
    }
    time = end;
  };
  return Object.assign(clock, { advance });
}

/** An interrupt line that remembers its level and counts its rising edges. */
export function probeLine() {
  return {
    raised: false,
    edges: 0,
    set(raised) {
      if (raised && !this.raised) this.edges++;
      this.raised = raised;
    },
  };
}

/** A log that collects the names of what a guest used and is not modelled. */
export function listeningLog() {
  const missing = new Set();
  return { ...silentLog, unsupported: (feature) => missing.add(feature), missing: () => [...missing] };
}

/** A disk held in memory. */
export function memoryDisk(bytes, readOnly = false) {
  return {
    bytes,
    size: bytes.length,
    readOnly,
    flushes: 0,
    read(offset, into) {
      if (offset + into.length > bytes.length) return false;
      into.set(bytes.subarray(offset, offset + into.length));
      return true;
    },
    write(offset, data) {
      if (readOnly || offset + data.length > bytes.length) return false;
      bytes.set(data, offset);
      return true;
    },
    flush() {
      this.flushes++;
      return true;
    },
  };
}

/** The engine's two tiers. With a threshold of 1, a block is compiled the second time it runs. */
export const TIERS = {
  interpreter: { engine: "interpreter" },
  compiled: { engine: "jit", hotThreshold: 1 },
};

/** A `CpuContext` with RAM at physical address 0. `events` lists what the CPU asked of `power`. */
export function cpuContext({ ramMiB = 4, cacheBytes = 2 * MiB, ...options } = {}) {
  const memory = new Memory((ramMiB + 40) * 1.25 * MiB + 2 * cacheBytes);
  const bus = new Bus();
  const ram = memory.allocateRam(ramMiB * MiB);
  bus.map(0, ram);
  const events = [];
  const power = {
    off: (status = 0) => events.push(`off ${status}`),
    reboot: () => events.push("reboot"),
    crash: (reason) => events.push(`crash: ${reason}`),
  };
  const defaults = { index: 0, log: silentLog, frequency: 1e8, engine: "jit" };
  return { ...defaults, memory, bus, ram, clock: manualClock(), power, events, cacheBytes, ...options };
}

/** A `MachineSetup` for a repeatable machine with nothing attached. */
export function machineSetup(overrides = {}) {
  return {
    cpus: 1,
    bootCpu: 0,
    programs: [],
    netboot: false,
    builtInFirmware: true,
    semihosting: false,
    drives: [],
    screens: 0,
    network: true,
    serialNumber: 1,
    countedTime: true,
    epoch: Date.UTC(2020, 0, 1),
    seed: 1,
    randomMemory: false,
    haltOnAbsentMemory: false,
    reboot: false,
    engine: "jit",
    cacheMiB: 96,
    log: silentLog,
    ...overrides,
  };
}

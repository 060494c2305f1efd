import { hex, MiB } from "../core/bits.ts";
import { Bus, type MapOptions } from "../core/bus.ts";
import type { Clock } from "../core/clock.ts";
import type { Cpu, CpuContext } from "../core/cpu.ts";
import type { Device } from "../core/device.ts";
import { Entropy } from "../core/entropy.ts";
import { UserError } from "../core/errors.ts";
import type { Keyboard, Mouse } from "../core/input.ts";
import type { Log } from "../core/log.ts";
import { Memory, type Ram } from "../core/memory.ts";
import type { Power } from "../core/power.ts";
import { Random } from "../core/random.ts";
import type { Screen } from "../core/screen.ts";
import type { Stateful } from "../core/state.ts";
import { memoryFor } from "../dyntrans/index.ts";
import type { MachineDefinition } from "./definition.ts";
import { NetworkCable, SerialLine } from "./ports.ts";
import type { MachineSetup } from "./setup.ts";

/** Address space for ROMs and video memory, and for each CPU's tables. It costs nothing until it is touched. */
const DEVICE_MEMORY = 96 * MiB;

/** What a machine's definition builds on, and the record of what it built. */
export class Board {
  readonly memory: Memory;
  /** The physical address space. */
  readonly bus = new Bus();
  /** Main memory. The definition decides where it appears. */
  readonly ram: Ram;
  readonly random: Random;
  readonly log: Log;

  readonly cpus: Cpu[] = [];
  /** Everything that has state, by a name that is the same each time the machine is built. */
  readonly parts = new Map<string, Stateful>();
  /** Main memory, then every ROM and video memory. */
  readonly memories: Ram[] = [];
  readonly serialLines: SerialLine[] = [];
  readonly cables: NetworkCable[] = [];
  readonly screens: Screen[] = [];
  keyboard: Keyboard | undefined;
  mouse: Mouse | undefined;
  /** What runs after each reset, in order: loading programs, and the built-in firmware. */
  readonly bootSteps: (() => void)[] = [];
  /** Set by an empty board whose CPU must be put in the mode for what gdb has loaded, with registers of so many bits. */
  prepareEntry: ((address: bigint, bits: number) => void) | undefined;
  private entropySource: Entropy | undefined;

  constructor(
    { defaults, limits }: MachineDefinition,
    readonly setup: MachineSetup,
    readonly clock: Clock,
    readonly power: Power,
    /** The CPU's clock rate, in hertz. */
    readonly frequency: number,
    /** The CPU whose instruction is being carried out. */
    readonly currentCpu: () => Cpu,
  ) {
    const memoryMiB = setup.memoryMiB ?? defaults.memoryMiB;
    if (memoryMiB > limits.memoryMiB) {
      throw new UserError(`this machine takes at most ${limits.memoryMiB} MiB of RAM, not ${memoryMiB}.\nLower -M.`);
    }
    if (setup.cpus > limits.cpus) {
      const most = limits.cpus === 1 ? "one CPU" : `${limits.cpus} CPUs`;
      throw new UserError(`this machine takes at most ${most}, not ${setup.cpus}.\nLower -n.`);
    }
    this.memory = new Memory(memoryFor((memoryMiB + setup.cacheMiB) * MiB + DEVICE_MEMORY, setup.cpus));
    this.ram = this.allocateRam(memoryMiB * MiB);
    this.log = setup.log;
    this.random = this.add(new Random(setup.seed));
    if (setup.randomMemory) this.random.fill(this.ram.bytes);
    if (setup.haltOnAbsentMemory) this.bus.absent = (address, _, write) => this.haltAtAbsent(address, write);
  }

  /** Puts a part on the board, so that it is reset and saved with it. */
  add<T extends Stateful>(part: T): T {
    // The bundler puts an underscore before the name of a class that refers to itself.
    const kind = part.constructor.name.replace(/^_/, "").toLowerCase();
    let index = 0;
    while (this.parts.has(`${kind}.${index}`)) index++;
    this.parts.set(`${kind}.${index}`, part);
    return part;
  }

  /** Adds a device, with its registers at an address of `bus`: the physical address space unless one is given. */
  map<T extends Device>(
    address: number,
    device: T,
    { bus = this.bus, ...options }: MapOptions & { bus?: Bus } = {},
  ): T {
    bus.map(address, device.registers, options);
    return this.add(device);
  }

  /** Makes as many CPUs as the user asked for. */
  addCpus<T extends Cpu>(create: (context: CpuContext) => T): T[] {
    const { memory, bus, clock, power, log, frequency } = this;
    const { cpus, cacheMiB, engine, hotThreshold } = this.setup;
    const cacheBytes = Math.floor((cacheMiB * MiB) / cpus);
    return Array.from({ length: cpus }, (_, index) => {
      const cpu = create({ index, memory, bus, clock, power, log, frequency, engine, cacheBytes, hotThreshold });
      this.cpus.push(cpu);
      return this.add(cpu);
    });
  }

  /** Memory for a ROM or a video card. */
  allocateRam(size: number): Ram {
    const ram = this.memory.allocateRam(size);
    this.memories.push(ram);
    return ram;
  }

  /** Ask for it while the board is being built. One that never does is spared the loading of the host's cryptography. */
  entropy(): Entropy {
    this.entropySource ??= this.add(new Entropy(this.setup.secretKey?.() ?? this.setup.seed));
    return this.entropySource;
  }

  /** Serial line 0 is the console. */
  serial(index: number): SerialLine {
    while (this.serialLines.length <= index) this.serialLines.push(new SerialLine());
    return this.serialLines[index];
  }

  /** A cable for one more network card. Its address follows GXemul's scheme. */
  network(): NetworkCable {
    const { serialNumber } = this.setup;
    const mac = Uint8Array.of(0x10, 0x20, 0x30, 0, serialNumber >> 4, (serialNumber << 4) | this.cables.length);
    this.cables.push(new NetworkCable(mac));
    return this.cables[this.cables.length - 1];
  }

  onBoot(step: () => void): void {
    this.bootSteps.push(step);
  }

  private haltAtAbsent(address: number, write: boolean): number {
    this.power.crash(
      `the guest ${write ? "wrote to" : "read from"} physical address ${hex(address)}, where there is nothing`,
    );
    return 0;
  }
}

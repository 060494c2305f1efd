import { bits, sizeMask } from "../../core/bits.ts";
import type { Clock } from "../../core/clock.ts";
import { type Device, type DeviceRegister, type IoRegion, type RegisterTable, registers32 } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import type { Log } from "../../core/log.ts";
import { defineState, restoreState, type SavedState, saveState } from "../../core/state.ts";
import { type ApicAgent, type ApicBus, Delivery, deliveryOf, Entry } from "./apic-bus.ts";
import { ApicPriorities } from "./apic-priorities.ts";
import { ApicTimer } from "./apic-timer.ts";
import { ApicVectorTable, Lvt } from "./apic-vector-table.ts";

const LOCAL_APIC_ADDRESS = 0xfee0_0000;

/** The pins of the CPU that an APIC drives. */
export interface ApicCpu {
  readonly intr: InterruptLine;
  readonly nmi: InterruptLine;
  init(): void;
  startUp(vector: number): void;
}

export interface ApicWiring {
  readonly id: number;
  readonly cpu: ApicCpu;
  readonly bus: ApicBus;
  /** Runs the 8259's acknowledge cycle, and returns its vector. */
  acknowledgeExternal(): number;
}

enum Base {
  Bootstrap = 1 << 8,
  Enabled = 1 << 11,
}

enum Shorthand {
  None,
  Self,
  All,
  Others,
}

enum ApicError {
  SendIllegalVector = 1 << 5,
  ReceiveIllegalVector = 1 << 6,
}

const SOFTWARE_ENABLED = 1 << 8;
const COMMAND_WRITABLE = 0xc_cfff;
const VERSION = 0x14 | (Lvt.Error << 16);
const FIRST_LEGAL_VECTOR = 16;
const BROADCAST = 0xff;
const FLAT_MODEL = 0xf;

/** A CPU's own interrupt controller, in xAPIC mode (Intel SDM 3, chapter 10). */
export class LocalApic implements Device, ApicAgent {
  readonly state;
  readonly registers: IoRegion;
  /** Unlike a reset of the machine, this leaves out virtual wire mode. */
  private readonly powerUp: SavedState;
  private readonly timer: ApicTimer;
  private readonly table: ApicVectorTable;
  private readonly priorities = new ApicPriorities();

  /** The 8259's output. While the APIC is disabled, it is the CPU's INTR pin. */
  readonly lint0: InterruptLine = {
    set: (raised) => {
      const rising = raised && !this.state.lint0;
      this.state.lint0 = raised;
      if (rising && deliveryOf(this.state.lvt[Lvt.Lint0]) !== Delivery.External) this.signal(Lvt.Lint0);
      this.update();
    },
  };

  constructor(
    clock: Clock,
    private readonly log: Log,
    private readonly wiring: ApicWiring,
  ) {
    this.timer = new ApicTimer(clock, () => this.signal(Lvt.Timer));
    this.table = new ApicVectorTable(
      this.timer,
      () => this.enabled,
      () => this.update(),
    );
    this.state = defineState(1, {
      base: LOCAL_APIC_ADDRESS + Base.Enabled + (wiring.id === 0 ? Base.Bootstrap : 0),
      id: wiring.id,
      logicalId: 0,
      model: FLAT_MODEL,
      spurious: 0xff,
      priorities: this.priorities.state,
      errors: 0,
      newErrors: 0,
      command: 0,
      destination: 0,
      lvt: this.table.entries,
      timer: this.timer.state,
      lint0: false as boolean,
      externalRequested: false as boolean,
    });
    this.powerUp = saveState(this);
    const registers = registers32(0x1000, this.registerTable());
    // While it is switched off, nothing answers at its address.
    this.registers = {
      ...registers,
      read: (offset, size) => (this.state.base & Base.Enabled ? registers.read(offset, size) : sizeMask(size)),
      write: (offset, size, value) => this.state.base & Base.Enabled && registers.write(offset, size, value),
    };
    wiring.bus.agents.push(this);
  }

  /** The first CPU starts in virtual wire mode, so that software that knows only the 8259 works. */
  reset(): void {
    if (this.wiring.id !== 0) return;
    this.state.spurious |= SOFTWARE_ENABLED;
    this.state.lvt[Lvt.Lint0] = Entry.LevelTriggered | (Delivery.External << 8);
    this.state.lvt[Lvt.Lint1] = Entry.LevelTriggered | (Delivery.Nmi << 8);
  }

  get taskPriority(): number {
    return this.state.priorities.task;
  }

  /** CR8. */
  get priorityClass(): number {
    return this.state.priorities.task >> 4;
  }

  set priorityClass(value: number) {
    this.setTaskPriority(value << 4);
  }

  /** IA32_APIC_BASE. */
  get baseMsr(): number {
    return this.state.base;
  }

  set baseMsr(value: number) {
    if (value - (value & 0xfff) !== LOCAL_APIC_ADDRESS) this.log.unsupported("moving the local APIC");
    // An APIC that is switched off comes back as it was at power-up (10.4.3).
    if (!(value & Base.Enabled)) this.forget();
    this.state.base = LOCAL_APIC_ADDRESS + (value & (Base.Enabled | Base.Bootstrap));
    this.update();
  }

  /** The CPU takes an interrupt. Returns its vector. */
  acknowledge(): number {
    const { state } = this;
    if (this.externalPending) {
      state.externalRequested = false;
      const vector = this.wiring.acknowledgeExternal();
      this.update();
      return vector;
    }
    const vector = this.deliverable();
    if (vector >= 0) this.priorities.beginService(vector);
    this.update();
    return vector >= 0 ? vector : state.spurious & Entry.Vector;
  }

  isDestination(destination: number, logical: boolean): boolean {
    const { id, logicalId, model } = this.state;
    if (destination === BROADCAST) return true;
    if (!logical) return destination === id;
    if (model === FLAT_MODEL) return (destination & logicalId) !== 0;
    return destination >> 4 === logicalId >> 4 && (destination & logicalId & 0xf) !== 0;
  }

  accept(entry: number): void {
    const { cpu } = this.wiring;
    if (!(this.state.base & Base.Enabled)) return;
    switch (deliveryOf(entry)) {
      case Delivery.Fixed:
      case Delivery.LowestPriority:
        this.request(entry & Entry.Vector, (entry & Entry.LevelTriggered) !== 0);
        break;
      case Delivery.Nmi:
        cpu.nmi.set(true);
        cpu.nmi.set(false);
        break;
      case Delivery.Init:
        this.forget();
        cpu.init();
        break;
      case Delivery.StartUp:
        cpu.startUp(entry & Entry.Vector);
        break;
      case Delivery.External:
        this.state.externalRequested = true;
        this.update();
        break;
      default:
        this.log.unsupported("system management interrupts");
    }
  }

  private registerTable(): RegisterTable {
    const { state, timer } = this;
    const field = (name: string, key: "id" | "logicalId" | "destination"): DeviceRegister => ({
      name,
      read: () => state[key] << 24,
      write: (value) => (state[key] = value >>> 24),
    });
    return {
      0x020: field("ID", "id"),
      0x030: { name: "VER", read: () => VERSION },
      0x080: { name: "TPR", read: () => this.taskPriority, write: (value) => this.setTaskPriority(value) },
      0x0b0: { name: "EOI", write: () => this.endOfInterrupt() },
      0x0d0: field("LDR", "logicalId"),
      0x0e0: {
        name: "DFR",
        read: () => (state.model << 28) | 0x0fff_ffff,
        write: (value) => (state.model = value >>> 28),
      },
      0x0f0: { name: "SVR", read: () => state.spurious, write: (value) => this.setSpurious(value) },
      0x280: { name: "ESR", read: () => state.errors, write: () => this.latchErrors() },
      0x300: { name: "ICR low", read: () => state.command, write: (value) => this.send(value) },
      0x310: field("ICR high", "destination"),
      0x380: { name: "Initial count", read: () => timer.state.initialCount, write: (value) => timer.start(value) },
      0x390: { name: "Current count", read: () => timer.currentCount },
      0x3e0: { name: "Divide", read: () => timer.state.divide, write: (value) => timer.setDivide(value) },
      ...this.priorities.registers(),
      ...this.table.registers(),
    };
  }

  private get enabled(): boolean {
    return (this.state.spurious & SOFTWARE_ENABLED) !== 0;
  }

  private get externalPending(): boolean {
    const { base, lint0, lvt, externalRequested } = this.state;
    const wired =
      !(base & Base.Enabled) || (lvt[Lvt.Lint0] & (Entry.Masked | Entry.Delivery)) === Delivery.External << 8;
    return externalRequested || (lint0 && wired);
  }

  private deliverable(): number {
    return this.enabled ? this.priorities.deliverable : -1;
  }

  private update(): void {
    this.wiring.cpu.intr.set(this.externalPending || this.deliverable() >= 0);
  }

  private request(vector: number, levelTriggered: boolean): void {
    if (!this.enabled) return;
    if (vector < FIRST_LEGAL_VECTOR) {
      this.fail(ApicError.ReceiveIllegalVector);
      return;
    }
    this.priorities.request(vector, levelTriggered);
    this.update();
  }

  private signal(source: Lvt): void {
    const entry = this.state.lvt[source];
    if (!(entry & Entry.Masked)) this.accept(entry);
  }

  private fail(error: ApicError): void {
    if (this.state.newErrors & error) return;
    this.state.newErrors |= error;
    this.signal(Lvt.Error);
  }

  private latchErrors(): void {
    this.state.errors = this.state.newErrors;
    this.state.newErrors = 0;
  }

  private endOfInterrupt(): void {
    const vector = this.priorities.endService();
    if (vector >= 0) this.wiring.bus.endOfInterrupt(vector);
    this.update();
  }

  private setTaskPriority(value: number): void {
    this.state.priorities.task = value & 0xff;
    this.update();
  }

  private setSpurious(value: number): void {
    this.state.spurious = value & (SOFTWARE_ENABLED | Entry.Vector);
    if (!this.enabled) this.table.maskAll();
    this.update();
  }

  private send(command: number): void {
    const { bus } = this.wiring;
    this.state.command = command & COMMAND_WRITABLE;
    const deassert = (command & (Entry.LevelTriggered | Entry.RemoteIrr)) === Entry.LevelTriggered;
    if (deassert && deliveryOf(command) === Delivery.Init) return;
    if (deliveryOf(command) <= Delivery.LowestPriority && (command & Entry.Vector) < FIRST_LEGAL_VECTOR) {
      this.fail(ApicError.SendIllegalVector);
    }
    const entry = command & (Entry.Vector | Entry.Delivery | Entry.Logical);
    const shorthand: Shorthand = bits(command, 19, 18);
    if (shorthand === Shorthand.None) bus.send(entry, this.state.destination);
    else if (shorthand === Shorthand.Self) this.accept(entry);
    else bus.sendTo(entry, shorthand === Shorthand.All ? bus.agents : bus.agents.filter((agent) => agent !== this));
  }

  /** Resets everything but the identity of the APIC. */
  private forget(): void {
    const { base, id, lint0 } = this.state;
    restoreState(this, this.powerUp);
    Object.assign(this.state, { base, id, lint0 });
    this.update();
  }
}

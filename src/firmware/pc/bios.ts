import { hex } from "../../core/bits.ts";
import { defineState, type Stateful } from "../../core/state.ts";
import { Flag, type X86 } from "../../cpus/x86/interface.ts";
import { apmService } from "./apm.ts";
import { bootSectorOf, enterRealMode } from "./boot/boot-sector.ts";
import type { BiosCall, Functions, Service } from "./call.ts";
import { Cmos } from "./cmos.ts";
import { DiskServices } from "./disk.ts";
import type { PcHardware } from "./hardware.ts";
import { KeyboardServices } from "./keyboard.ts";
import { Port } from "./layout.ts";
import { MouseServices } from "./mouse.ts";
import { linear } from "./pack.ts";
import { findBios32Service, pciService } from "./pci.ts";
import { Entry } from "./rom.ts";
import { setUpChips, setUpMemory } from "./self-test.ts";
import { serialFunctions } from "./serial.ts";
import { SystemServices, UNSUPPORTED } from "./system.ts";
import { type SystemRom, systemRom } from "./system-rom.ts";
import { rtcInterrupt, setTicksFromRtc, timeFunctions, timerInterrupt } from "./time.ts";
import { initialiseVideo } from "./video/set-mode.ts";
import { Waiting } from "./waiting.ts";

/** The CMOS's shutdown codes that ask to go on at the pointer in the data area, rather than to start again. */
const RESUME_CODES = [0x05, 0x0a];
const DEFAULT_MEMORY_TYPE = { msr: 0x2ff, enabledWriteBack: 0x806n };
const PRINTER_TIMED_OUT = 0x01;

/** The built-in system BIOS: a ROM of stubs, and the services behind them. */
export class PcBios implements Stateful {
  readonly state;
  readonly rom: SystemRom;
  /** By their entry. */
  readonly services: Functions;
  private readonly disks: DiskServices;
  private readonly keyboard: KeyboardServices;

  /** @param first The first CPU, on which the machine starts. */
  constructor(
    private readonly hardware: PcHardware,
    private readonly cpus: readonly X86[],
    private readonly first: BiosCall,
  ) {
    const waiting = new Waiting(hardware.clock, cpus);
    const system = new SystemServices(hardware, waiting, first);
    const mouse = new MouseServices();
    this.disks = new DiskServices(hardware);
    this.keyboard = new KeyboardServices(hardware, waiting);
    this.rom = systemRom(hardware);
    this.state = defineState(1, {
      bootIndex: 0,
      waiting: waiting.state,
      system: system.state,
      mouse: mouse.state,
      disks: this.disks.state,
      keyboard: this.keyboard.state,
    });

    const byAh =
      (entry: Entry, functions: Functions, otherwise?: Service): Service =>
      (call) => {
        const service = functions[call.regs.ah];
        if (!service) call.missing(`BIOS interrupt ${hex(entry, 2)},`, call.regs.ah);
        (service ?? otherwise)?.(call);
      };
    const apm = (call: BiosCall): boolean => apmService(call, hardware.power, this.rom.apmEntry);
    const systemFunctions: Functions = {
      ...system.functions,
      0x53: (call) => call.returnFlag(Flag.CF, apm(call)),
      0xc2: (call) => mouse.service(call),
    };
    const clockAndPci: Functions = {
      ...timeFunctions,
      0xb1: (call) => call.returnFlag(Flag.CF, pciService(call, hardware.cardSlots, 2)),
    };
    this.services = {
      [Entry.Reset]: (call) => this.restart(call),
      [Entry.TimerIrq]: timerInterrupt,
      [Entry.KeyboardIrq]: (call) => this.keyboard.interrupt(call),
      [Entry.RtcIrq]: rtcInterrupt,
      [Entry.MouseIrq]: (call) => mouse.interrupt(call),
      [Entry.Equipment]: ({ regs, bda }) => (regs.ax = bda.equipment),
      [Entry.MemorySize]: ({ regs, bda }) => (regs.ax = bda.memoryKiB),
      [Entry.Disk]: (call) => this.disks.service(call),
      [Entry.Serial]: byAh(Entry.Serial, serialFunctions(waiting)),
      [Entry.System]: byAh(Entry.System, systemFunctions, (call) => call.returnStatus(UNSUPPORTED)),
      [Entry.Keyboard]: byAh(Entry.Keyboard, this.keyboard.functions),
      [Entry.Printer]: ({ regs }) => (regs.ah = PRINTER_TIMED_OUT),
      [Entry.BootFailed]: (call) => this.boot(call, this.state.bootIndex + 1),
      [Entry.Boot]: (call) => this.boot(call, 0),
      [Entry.Time]: byAh(Entry.Time, clockAndPci, (call) => call.returnFlag(Flag.CF, true)),
      [Entry.Bios32]: (call) => findBios32Service(call, this.rom.pciEntry),
      [Entry.Pci32]: (call) => call.setCarry(pciService(call, hardware.cardSlots, 4)),
      [Entry.ProtectedApm]: (call) => call.setCarry(apm(call)),
    };
  }

  get canBoot(): boolean {
    return this.disks.attached.some(bootSectorOf);
  }

  /** The power-on self test. It runs outside the guest, so it takes none of its time. */
  powerOn(): void {
    const { first, hardware } = this;
    for (const cpu of this.cpus) cpu.setMsr(DEFAULT_MEMORY_TYPE.msr, DEFAULT_MEMORY_TYPE.enabledWriteBack);
    setUpMemory(first, hardware, this.rom.vectors);
    setUpChips(first, hardware);
    setTicksFromRtc(first);
    initialiseVideo(first);
    this.keyboard.initialise(first);
    this.disks.describeDrives(first);
  }

  /** Boots from the first drive that will, starting at `from` in the boot order. */
  boot(call: BiosCall, from: number): void {
    for (const [index, unit] of this.disks.attached.entries()) {
      const sector = index >= from && bootSectorOf(unit);
      if (!sector) continue;
      this.state.bootIndex = index;
      call.memory.writeBytes(linear(sector.entry), sector.bytes);
      enterRealMode(call, sector.entry);
      call.regs.ax = 0xaa55;
      call.regs.dx = this.disks.bootFrom(call, index);
      return;
    }
    this.hardware.power.crash("the BIOS has no drive left to boot from");
  }

  /** The guest has jumped to the reset vector, or has reset the CPU alone. */
  private restart(call: BiosCall): void {
    const code = call.inIndexed(Port.Cmos, Cmos.Shutdown);
    call.outIndexed(Port.Cmos, Cmos.Shutdown, 0);
    if (RESUME_CODES.includes(code)) call.jump(call.bda.resumePointer);
    else this.hardware.power.reboot();
  }
}

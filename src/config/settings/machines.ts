/** The settings of a machine itself, and of running it. */
import { UserError } from "../../core/errors.ts";
import { parseDeviceLine } from "../device-line.ts";
import { parseDiskArgument, relocateDisk } from "../disk-argument.ts";
import { splitPlacement } from "../placement.ts";
import { expectStep, sendStep } from "../script.ts";
import type { SettingGroup } from "../setting.ts";
import * as v from "../values.ts";

const programFile: v.Value<string> = {
  ...v.path(),
  relocate(text, locate) {
    const { path } = splitPlacement(text);
    return text.slice(0, -path.length) + locate(path);
  },
};

const byteOrder: v.Value<"big" | "little"> = {
  placeholder: "big|little",
  parse: (text) => v.oneOf("big", "little").parse(text.replace(/[-_ ]?endian$/i, "")),
};

const date = v.validated("DATE", (text) => {
  const isIso = /^\d{4}-\d\d-\d\d(T\d\d:\d\d(:\d\d(\.\d+)?)?Z)?$/.test(text);
  if (!isIso || !(Date.parse(text) >= 0))
    throw v.mustBe("a date in UTC, such as 2024-01-31 or 2024-01-31T12:00Z", text);
});

const tapDevice = v.validated("TAP", () => {
  throw new UserError("is not supported, since a tap device needs privileges.\nUse --net nat and --forward instead.");
});

export const hardware = {
  title: "Machine",
  machine: {
    /** Which machine to emulate, such as "malta". */
    machine: { flag: "e", config: "subtype", value: v.text("NAME"), help: "The machine; -H lists them" },
    /** GXemul's machine type, such as "evbmips". Any machine's own name will do too. */
    type: { flag: "E", value: v.text("NAME"), help: "The same, or GXemul's machine type" },
    /** What the machine is called in messages, and in the viewer. */
    name: { value: v.text("TEXT"), help: "What to call it in messages" },
    cpu: { flag: "C", value: v.text("MODEL"), help: "The CPU model; -H lists them" },
    cpus: { flag: "n", config: "ncpus", value: v.integer("N", 1, 255), help: "How many CPUs" },
    /** In MiB. */
    memory: { flag: "M", value: v.mebibytes(1, 4096), help: "RAM, such as 128, 128M or 1G" },
    /** In hertz. With 0, time follows the instruction count, at the machine's usual rate. */
    frequency: {
      flag: "I",
      config: "emulated_hz",
      value: v.hertz,
      help: "The CPU's clock rate; with 0, time follows the instruction count",
    },
    byteOrder: { value: byteOrder, help: "For a test machine whose files do not say" },
    /** Further devices, such as "ns16550 addr=0x18000800 addr_mult=4". */
    devices: {
      long: "device",
      config: "device",
      value: v.listOf(v.validated("'NAME addr=N'", parseDeviceLine)),
      help: "Add a device",
    },
    serialNumber: { config: "serial_nr", value: v.integer("N", 1, 4095), help: "Sets the MAC addresses" },
    randomMemory: { flag: "S", config: "random_mem_contents", value: v.onOff, help: "Fill RAM with random bytes" },
    randomBootCpu: { flag: "R", config: "use_random_bootstrap_cpu", value: v.onOff, help: "Boot on a random CPU" },
    haltOnAbsentMemory: { flag: "T", value: v.onOff, help: "Crash on an access to absent memory" },
    semihosting: { value: v.onOff, help: "Serve ARM semihosting calls" },
  },
  run: {},
} as const satisfies SettingGroup;

export const booting = {
  title: "Booting",
  machine: {
    /** Files to load, each a path or `address[:skip[:pc]]:path`. The last gives the entry point. */
    files: { long: false, config: "load", value: v.listOf(programFile) },
    /** Disk images, each `[modifiers:]path`. */
    disks: {
      flag: "d",
      long: "disk",
      config: "disk",
      value: v.listOf({ ...v.validated("[MODS:]FILE", parseDiskArgument), relocate: relocateDisk }),
      help: "A disk, CD, floppy, tape or overlay",
    },
    /** Whether every disk acts as if it had the modifier R. */
    temporaryDisks: { value: v.onOff, help: "Forget all writes to disks when the run ends" },
    /** The kernel's command line. */
    append: { flag: "o", config: "bootarg", value: v.text("ARGS"), help: "The kernel's command line" },
    initrd: { value: v.inputPath(), help: "An initial RAM disk" },
    dtb: { value: v.inputPath(), help: "A device tree in place of the generated one" },
    bios: { value: v.inputPath(), help: "A ROM in place of the built-in firmware" },
    bootName: {
      flag: "j",
      config: "bootname",
      value: v.text("NAME"),
      help: "The kernel to load from a CD, or to name to the boot loader",
    },
    netboot: { flag: "O", config: "force_netboot", value: v.onOff, help: "Tell the kernel that it was netbooted" },
    promEmulation: {
      long: false,
      value: v.onOff,
      also: [{ flag: "Q", long: "no-prom", value: v.constant(false), help: "Leave out the built-in firmware" }],
    },
    reboot: { value: v.onOff, help: "Restart when the guest reboots, rather than end" },
  },
  run: {},
} as const satisfies SettingGroup;

export const execution = {
  title: "Time and the engine",
  machine: {
    /** Time follows the instruction count, and the date and seed are fixed, so that a run repeats exactly. */
    deterministic: { flag: "D", value: v.onOff, help: "Repeat exactly: time follows the instruction count" },
    date: { value: date, help: "The calendar time at power-on, in UTC" },
    seed: { value: v.integer("N", 0, 2 ** 32 - 1), help: "For -S, -R and the guest's random numbers" },
    engine: {
      value: v.oneOf("jit", "interpreter"),
      help: "jit, the default, compiles hot code",
      also: [{ flag: "J", long: "no-jit", value: v.constant("interpreter"), help: "Same as --engine interpreter" }],
    },
    /** The size of the translation cache, in MiB. */
    cache: { flag: "k", value: v.mebibytes(1, 1024), help: "The translation cache's size (default 96)" },
  },
  run: {},
} as const satisfies SettingGroup;

export const automation = {
  title: "Scripts and limits",
  machine: {},
  run: {
    /** Done in order. When the last step is an `expect`, the run ends there with status 0. */
    script: {
      long: "expect",
      value: v.listOf(expectStep),
      help: "Wait for console text; as the last step, end there",
      also: [{ long: "send", value: v.listOf(sendStep), help: "Type text, with \\r, \\n and \\xNN escapes" }],
    },
    /** In seconds of the host's time. */
    timeout: { value: v.seconds, help: "End with status 124 after this long" },
    maxInstructions: { value: v.count, help: "The same, after this many instructions" },
    /** In bytes. */
    maxOutput: { value: v.bytes, help: "The same, at more console output than this" },
  },
} as const satisfies SettingGroup;

export const reporting = {
  title: "Messages",
  machine: {},
  run: {
    /** A file for counts and timings, as JSON. */
    stats: { value: v.path(), help: "Write counts and timings as JSON at the end" },
    showSpeed: { flag: "N", value: v.onOff, help: "Report the speed every second" },
    quiet: { flag: "q", value: v.onOff, help: "Say nothing but errors and warnings" },
    verbose: {
      flag: "v",
      value: v.onOff,
      help: "Describe the machine, and report what a guest uses that is not modelled",
    },
    title: { long: false, config: "name", value: v.text("TEXT") },
  },
} as const satisfies SettingGroup;

/** What GXemul takes and this emulator has no use for. */
export const leftovers = {
  title: "",
  machine: {
    slowSerial: { flag: "U", config: "slow_serial_interrupts_hack_for_linux", value: v.onOff },
    x11Displays: { flag: "z", long: "x11-display", config: "add_x11_display", value: v.listOf(v.text("DISPLAY")) },
  },
  run: {
    tap: { flag: "L", config: "net.tapdev", value: tapDevice },
    color: { flag: "G", value: v.onOff, also: [{ flag: "A", long: "no-color", value: v.constant(false) }] },
  },
} as const satisfies SettingGroup;

/** The commands that only a whole machine has. */
import { screenshot } from "../../console/png.ts";
import type { Segmentation } from "../../core/architecture.ts";
import { hex } from "../../core/bits.ts";
import type { Device, DeviceRegister } from "../../core/device.ts";
import { UserError } from "../../core/errors.ts";
import { Ram } from "../../core/memory.ts";
import { type SavedField, type Stateful, saveState } from "../../core/state.ts";
import type { Guest } from "../../session/guest.ts";
import { didYouMean } from "../../text/suggest.ts";
import type { Command, Commands, Debugger } from "../debugger.ts";
import type { MachineSubject } from "../machine-subject.ts";
import { fileName } from "./general.ts";
import { chooseCpu } from "./memory.ts";

const MOST_ITEMS = 16;

function guestOf({ target }: Debugger): Guest {
  return (target.subject as MachineSubject).guest;
}

function listFields(path: string, field: SavedField): string[] {
  const show = (value: unknown): string =>
    typeof value === "bigint" || (Number.isInteger(value) && (value as number) > 9)
      ? hex(value as number)
      : typeof value === "string"
        ? JSON.stringify(value)
        : String(value);
  if (typeof field !== "object") return [`  ${path} = ${show(field)}`];
  if (ArrayBuffer.isView(field) || (Array.isArray(field) && typeof field[0] !== "object")) {
    const items = Array.from(field.slice(0, MOST_ITEMS) as Iterable<unknown>, show);
    return [`  ${path} = [${items.join(" ")}${field.length > MOST_ITEMS ? " ..." : ""}]`];
  }
  return Object.entries(field).flatMap(([name, value]) => listFields(path ? `${path}.${name}` : name, value));
}

function registersOf(part: Stateful): [number, DeviceRegister][] {
  const entries = Object.entries((part as Partial<Device>).registers?.table ?? {});
  return entries.flatMap(([offset, register]) => (register ? [[Number(offset), register]] : []));
}

function listDevices({ machine: { board } }: Guest): string[] {
  const names = new Map<unknown, string>(
    [...board.parts].map(([name, part]) => [(part as Partial<Device>).registers, name]),
  );
  const ranges = board.bus.ranges.map(({ start, end, target, readOnly }) => {
    const name = target instanceof Ram ? (readOnly ? "ROM" : "RAM") : (names.get(target) ?? "registers");
    return `${hex(start, 9)}-${hex(end - 1, 9)}  ${name}`;
  });
  return [...ranges, `parts: ${[...board.parts.keys()].join(" ")}`];
}

/** Reading a register can change a device, so one is read only when it is named. */
function device(debug: Debugger, argument: string): void {
  const { target, control } = debug;
  const { parts } = guestOf(debug).machine.board;
  const [, name, registerName, value] = /^(\S*)\s*([^\s=]*)\s*(?:=(.*))?$/.exec(argument) ?? [];
  const part = parts.get(name) ?? parts.get(`${name}.0`);
  if (["", "all", "list"].includes(name)) {
    debug.print(...listDevices(guestOf(debug)));
  } else if (!part) {
    throw new UserError(`there is no device "${name ?? argument}".${didYouMean(name ?? "", parts.keys())}`);
  } else if (!registerName) {
    debug.print(...registersOf(part).map(([offset, register]) => `  +${hex(offset, 3)} ${register.name}`));
    debug.print(...listFields("", saveState(part).fields));
  } else {
    const register = registersOf(part).find(([, { name }]) => name.toLowerCase() === registerName.toLowerCase())?.[1];
    if (!register) throw new UserError(`${name} has no register "${registerName}". See "device ${name}".`);
    let word = value === undefined ? 0 : Number(BigInt.asUintN(32, debug.evaluate(value)));
    control.edit(target, () => {
      if (value === undefined) word = register.read?.() ?? 0;
      else register.write?.(word);
    });
    debug.print(`${register.name} = ${hex(word >>> 0)}`);
  }
}

function focus(debug: Debugger, argument: string): void {
  const [cpu, machine] = argument.split(",").map((part) => part.trim());
  const target = machine ? debug.control.targets[Number(machine)] : debug.target;
  const view = target?.views[Number(cpu)];
  if (!view) throw new UserError(`there is no such CPU. See "emul".`);
  debug.target = target;
  debug.view = view;
  debug.nextInstruction = undefined;
  debug.print(`${target.subject.name}, cpu${view.index}`);
}

function tlbdump(debug: Debugger, argument: string): void {
  const [view, option] = chooseCpu(debug, argument);
  debug.print(...(view.architecture.tlb(view, option === "r") ?? ["This CPU fills its TLB itself; see walk."]));
}

function walk(debug: Debugger, argument: string): void {
  const { view } = debug;
  const address = debug.address(argument);
  const physical = view.cpu.physicalAddress(address);
  debug.print(...view.architecture.walk(view, address));
  debug.print(`${view.hex(address)} ${physical === undefined ? "is not mapped" : `is physical ${hex(physical)}`}`);
}

function segmentListing(listing: keyof Segmentation, help: string): Command {
  return {
    usage: "[cpuid]",
    help,
    minor: true,
    run(debug, argument) {
      const [view] = chooseCpu(debug, argument);
      debug.print(...(view.architecture.segmentation?.[listing](view) ?? ["This CPU has no segments."]));
    },
  };
}

/** The change is an edit, since the past knows nothing of it. */
function pause(debug: Debugger, argument: string): void {
  if (argument === "") throw new UserError("usage: pause cpuid");
  const [{ index, cpu }] = chooseCpu(debug, argument);
  const { held } = guestOf(debug).machine;
  debug.control.edit(debug.target, () => {});
  if (!held.delete(index)) held.add(index);
  debug.print(`cpu${index} (${cpu.model}) is now ${held.has(index) ? "STOPPED" : "RUNNING"}`);
}

async function saveScreen(debug: Debugger, argument: string): Promise<void> {
  const path = fileName(argument);
  const guest = guestOf(debug);
  const [screen] = guest.machine.board.screens;
  if (!screen) throw new UserError(`${guest.name} has no screen. Start it with -Z 1.`);
  const output = debug.target.subject.files.claim(path, "the screenshot");
  output.write(await screenshot(screen, guest.spec.scaleDown));
  debug.print(`Saved ${path}.`);
}

export const hardware: Commands = {
  device: {
    usage: "[name [register [= expr]]]",
    help: "list devices, show one, or use a register",
    minor: true,
    run: device,
  },
  focus: { usage: "cpu[,machine]", help: "choose what the other commands work on", run: focus },
  pause: { usage: "cpuid", help: "keep a CPU from running, or let it again", minor: true, run: pause },
  screenshot: { usage: "file.png", help: "save the screen", minor: true, run: saveScreen },
  segments: segmentListing("segments", "show an x86's segments and their limits, TR, GDTR and IDTR"),
  gdt: segmentListing("gdt", "list an x86's global descriptor table"),
  idt: segmentListing("idt", "list an x86's interrupt descriptor table"),
  tlbdump: { usage: "[cpuid][,r]", help: "show the TLB; r for raw", run: tlbdump },
  walk: { usage: "addr", help: "follow an address through the page tables", minor: true, run: walk },
};

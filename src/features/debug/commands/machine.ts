/** The commands about machines and their devices. */
import { writeFileSync } from "node:fs";
import { screenshot } from "../../../console/png.ts";
import { hex, MiB } from "../../../core/bits.ts";
import { SECOND } from "../../../core/clock.ts";
import type { Device, DeviceRegister } from "../../../core/device.ts";
import { UserError } from "../../../core/errors.ts";
import { askHost } from "../../../core/host-error.ts";
import { Ram } from "../../../core/memory.ts";
import { type SavedField, type Stateful, saveState } from "../../../core/state.ts";
import { didYouMean } from "../../../core/suggest.ts";
import { type Commands, type Debugger, SETTINGS } from "../debugger.ts";
import { checkNotInput, saveSnapshot } from "../snapshot.ts";
import type { Target } from "../target.ts";

const MOST_ITEMS = 16;

function describeMachine({ guest, machine, views }: Target): string[] {
  const { ram, clock } = machine.board;
  return [
    `${guest.name}: ${ram.size / MiB} MiB of RAM, ${machine.instructions} instructions, ${clock.now() / SECOND} seconds`,
    ...views.map((view) => `  cpu${view.index}: ${view.cpu.model}, pc = ${view.label(view.cpu.pc)}`),
    ...guest.drives.map(({ medium, id, path }) => `  ${medium} ${id}: ${path}`),
  ];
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

function listDevices({ machine: { board } }: Target): string[] {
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
  const { parts } = target.machine.board;
  const [, name, registerName, value] = /^(\S*)\s*([^\s=]*)\s*(?:=(.*))?$/.exec(argument) ?? [];
  const part = parts.get(name) ?? parts.get(`${name}.0`);
  if (["", "all", "list"].includes(name)) {
    debug.print(...listDevices(target));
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
  [debug.target, debug.view, debug.nextInstruction] = [target, view, undefined];
  debug.print(`${target.guest.name}, cpu${view.index}`);
}

function fileName(argument: string): string {
  if (argument === "") throw new UserError("give the name of a file.");
  return argument.replace(/^"(.*)"$/, "$1");
}

async function saveScreen({ target: { machine, guest }, control, write }: Debugger, argument: string): Promise<void> {
  const path = fileName(argument);
  const [screen] = machine.board.screens;
  if (!screen) throw new UserError(`${guest.name} has no screen. Start it with -Z 1.`);
  checkNotInput(control.session, path);
  const picture = await screenshot(screen, guest.spec.scaleDown);
  askHost(`write ${path}`, () => writeFileSync(path, picture));
  write(`Saved ${path}.`);
}

async function save({ control, write }: Debugger, argument: string): Promise<void> {
  await saveSnapshot(control.session, fileName(argument));
  write(`Saved ${fileName(argument)}. Resume it with --load-state.`);
}

function help({ commands, write }: Debugger, argument: string): void {
  const names = Object.keys(commands).filter((name) => name.startsWith(argument));
  for (const name of names.sort())
    write(`  ${`${name} ${commands[name].usage ?? ""}`.padEnd(36)}${commands[name].help}`);
  write(`  ${"x = expr".padEnd(36)}change a register or a setting`);
  write("Expressions take numbers, registers, symbols, C's operators, and *addr for a word of memory.");
}

export const machine: Commands = {
  machine: { help: "describe the machine", run: (debug) => debug.print(...describeMachine(debug.target)) },
  emul: {
    help: "describe every machine",
    run: (debug) => debug.print(...debug.control.targets.flatMap(describeMachine)),
  },
  device: {
    usage: "[name [register [= expr]]]",
    help: "list devices, show one, or use a register",
    minor: true,
    run: device,
  },
  focus: { usage: "cpu[,machine]", help: "choose what the other commands work on", run: focus },
  allsettings: {
    help: "show the settings",
    run: (debug) =>
      debug.print(...[...SETTINGS].map(([name, trace]) => `${name} = ${Number(debug.tracer.get(trace))}`)),
  },
  screenshot: { usage: "file.png", help: "save the screen", minor: true, run: saveScreen },
  save: { usage: "file", help: "save a snapshot", minor: true, run: save },
  help: { usage: "[command]", help: "list the commands", run: help },
};

#!/usr/bin/env node
import { readFileSync, writeFileSync, writeSync } from "node:fs";
import { parseArgs } from "node:util";
import type { Drive } from "../core/disk.ts";
import { UserError } from "../core/errors.ts";
import { askHost } from "../core/host-error.ts";
import { openFileDisk } from "../disks/file-disk.ts";
import { parseProgram } from "../loaders/formats.ts";
import { rawProgram, splitPlacement } from "../loaders/raw.ts";
import { Machine } from "../machines/machine.ts";
import { registry } from "../machines/registry.ts";

const valued = "E e C M o n I k initrd dtb bios engine timeout max-instructions stats".split(" ");
const options = Object.fromEntries([...valued, "d"].map((name) => [name, { type: "string", multiple: name === "d" }]));
const { values, positionals } = parseArgs({ strict: false, options: options as never });
const flags = values as Record<string, string | undefined>;
const number = (name: string) => (flags[name] === undefined ? undefined : Number.parseFloat(flags[name]));
const read = (path: string) => askHost(`read ${path}`, () => readFileSync(path));
const optional = (path?: string) => (path ? read(path) : undefined);
const say = (message: string) => console.error(`gxemul-ts: ${message}`);

async function main(): Promise<number> {
  const name = flags.e ?? flags.E ?? "";
  const entry = registry.find((entry) => entry.name === name || entry.aliases.includes(name));
  if (!entry) throw new UserError(`unknown machine "${name}".`);
  const drives = ((flags.d ?? []) as string[]).map((argument, id): Drive => {
    const [, modifiers = "", path] = /^(?:(\w+):)?(.*)/.exec(argument) as string[];
    const cdrom = modifiers.includes("c") || path.endsWith(".iso");
    const medium = cdrom ? "cdrom" : modifiers.includes("f") ? "floppy" : "disk";
    return { disk: openFileDisk(path, cdrom || modifiers.includes("r")), medium, id, boot: modifiers.includes("b") };
  });
  const reported = new Set<string>();
  const machine = new Machine(await entry.load(), {
    cpu: flags.C,
    cpus: number("n") ?? 1,
    bootCpu: 0,
    memoryMiB: number("M"),
    frequency: number("I") || undefined,
    programs: positionals
      .map(splitPlacement)
      .map(({ path, placement }) =>
        placement ? rawProgram(path, read(path), placement) : parseProgram(path, read(path)),
      ),
    initrd: optional(flags.initrd),
    deviceTree: optional(flags.dtb),
    bios: optional(flags.bios),
    bootArguments: flags.o,
    netboot: false,
    builtInFirmware: !flags.Q,
    semihosting: !!flags.semihosting,
    drives,
    screens: 0,
    network: true,
    serialNumber: 1,
    countedTime: !!flags.D || number("I") === 0,
    epoch: flags.D ? Date.UTC(2024, 0, 1) : Date.now(),
    seed: 1,
    randomMemory: !!flags.S,
    haltOnAbsentMemory: !!flags.T,
    reboot: !!flags.reboot,
    engine: flags.J || flags.engine === "interpreter" ? "interpreter" : "jit",
    cacheMiB: number("k") ?? 96,
    log: {
      info: say,
      warn: say,
      unsupported: (feature) => flags.v && !reported.has(feature) && reported.add(feature) && say(feature),
    },
  });
  machine.board.serial(0).onOutput((byte) => writeSync(1, Uint8Array.of(byte)));
  process.stdin.on("data", (bytes) => machine.input({ kind: "serial", port: 0, bytes }));
  setTimeout(() => machine.pause(), (number("timeout") ?? 1e6) * 1000);
  const outcome = await machine.run(number("max-instructions"));
  const stats = { instructions: machine.instructions, seconds: process.uptime(), ...machine.board.cpus[0].statistics };
  if (flags.stats) writeFileSync(flags.stats, JSON.stringify(stats));
  if (outcome.reason === "poweredOff") return outcome.status;
  if (outcome.reason !== "crashed") return outcome.reason === "rebooted" ? 0 : 124;
  say(outcome.message);
  return 126;
}

main().then(process.exit, (error) => {
  if (!(error instanceof UserError)) throw error;
  say(error.message);
  process.exit(125);
});

/** What `--help`, `-H` and `--version` print. */

import type { SettingGroup } from "../config/setting.ts";
import { families, familyNamed } from "../cpus/families.ts";
import { registry } from "../machines/registry.ts";
import { formatHelp, wrap } from "./help.ts";

/** The build supplies it, from package.json. */
declare const PACKAGE_VERSION: string;

export const USAGE = `Usage:
  gxemul-ts [options] [file ...]              Boot a machine
  gxemul-ts [options] @configfile             Boot the machines of a file
  gxemul-ts run [options] program [args ...]  Run one program, with no kernel
  gxemul-ts test [options] path ...           Check programs' results
  gxemul-ts demo [mips|arm|x86] [options]     Boot a small built-in kernel
  gxemul-ts disk create|overlay|info|merge    Make and examine disk images

A file is ELF, a.out, ECOFF, S-records, a Linux image or the output of nm, and
may be gzipped. ADDRESS[:SKIP[:PC]]:FILE loads any file as it is. The last file
gives the entry point. Each command has a --help of its own.`;

export const NOTES = `Disk modifiers:
  c  CD-ROM    i    IDE     r  Read-only               b      Boot from it
  d  Disk      s    SCSI    R  Forget writes           gH;S;  Heads and sectors
  f  Floppy    0-7  Its id  V  Overlay on the disk     oOFS;  Offset of an ISO
  t  Tape                      with the same id

On a terminal, Ctrl-C interrupts the emulator, and Ctrl-B sends a Ctrl-C to the
guest.

Exit status:
  The guest's own, or 124 at a limit, 125 for a wrong command line or file, and
  126 if the guest crashed or ended before an --expect was met.

Examples:
  gxemul-ts -E testmips hello.elf
  gxemul-ts -E malta -M 256 -d disk.img -o 'root=/dev/sda' vmlinux
  gxemul-ts -e 3max -d R:netbsd.img --expect login: --timeout 60`;

export function usage(groups: readonly SettingGroup[]): string {
  return formatHelp(USAGE, groups, NOTES);
}

export function version(): string {
  return `gxemul-ts ${PACKAGE_VERSION}\n`;
}

export async function machineList(): Promise<string> {
  const lines = ["Machines (-E or -e):"];
  for (const { name, family, summary, aliases, type } of registry) {
    const others = [...aliases.map((alias) => `also ${alias}`), ...(type ? [`type ${type}`] : [])];
    const lead = `  ${name.padEnd(13)}${familyNamed(family).title.padEnd(6)}`;
    lines.push(wrap(lead, others.length > 0 ? `${summary} (${others.join(", ")})` : summary));
  }
  lines.push("", "CPU models (-C):");
  for (const { title, models } of families) lines.push(wrap(`  ${title.padEnd(6)}`, (await models()).join(" ")));
  return `${lines.join("\n")}\n`;
}

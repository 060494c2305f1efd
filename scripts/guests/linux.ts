/** Builds Linux guests from Debian's unmodified packages. */
import { cpSync, lstatSync, mkdirSync, readdirSync, readlinkSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, isAbsolute, join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { ARCHITECTURES } from "./architectures.ts";
import { Debian } from "./debian.ts";
import { built, copy, listTree, run, SOURCES, STAMP, type Tool } from "./host.ts";

export interface LinuxGuest {
  readonly architecture: string;
  readonly kernel: string;
  readonly initrd: string;
  /** An ext4 root. Boot a copy of it. */
  readonly disk: string;
}

const MODULES = [
  ...["ata_piix", "sd_mod", "sr_mod", "virtio_mmio", "virtio_pci", "virtio_blk", "virtio_net", "pcnet32", "e1000"],
  ...["crc32c_generic", "ext4", "isofs", "9pnet_virtio", "9p", "bochs", "psmouse", "evdev"],
];
/** What the jobs beyond BusyBox run. `cpp` brings GCC's cc1. */
const PROGRAMS = ["lua5.4", "perl-base", "xz-utils", "sqlite3", "cpp", "lame"];

const DEPMOD: Tool = ["depmod", "kmod"];
const RECIPE = fileURLToPath(import.meta.url);
const source = (name: string) => join(SOURCES, name);

/** Debian's kernel, and a root with its modules and BusyBox. */
function baseSystem(architecture: string): string {
  const { flavour } = ARCHITECTURES[architecture];
  return built(`${architecture}-base`, { files: [], settings: [flavour, MODULES] }, (out, scratch) => {
    const debian = new Debian(architecture, scratch);
    const images = debian.dependencies(`linux-image-${flavour}`).filter((name) => name.startsWith("linux-image"));
    debian.download([...images, "busybox-static"]);
    const all = join(scratch, "unpacked");
    debian.unpack(all);

    const [version] = readdirSync(join(all, "lib/modules"));
    run(DEPMOD, ["-b", all, version]);
    const steps = run(["modprobe", "kmod"], ["-d", all, "-S", version, "--show-depends", "-a", ...MODULES]).toString();
    const modules = Array.from(steps.matchAll(/^insmod (.+?\.ko\S*)/gm), (match) => relative(all, match[1]));
    const lists = ["order", "builtin", "builtin.modinfo"].map((list) => `lib/modules/${version}/modules.${list}`);
    for (const file of ["bin/busybox", ...modules, ...lists]) cpSync(join(all, file), join(out, "root", file));
    run(DEPMOD, ["-b", join(out, "root"), version]);
    cpSync(join(all, `boot/vmlinuz-${version}`), join(out, "kernel"));
  });
}

function makeDisk(root: string, path: string, size: string): void {
  run(["mke2fs", "e2fsprogs"], ["-q", "-t", "ext4", "-d", root, path, size]);
}

function smallSystem(architecture: string): string {
  const { compiler } = ARCHITECTURES[architecture];
  const base = baseSystem(architecture);
  const files = [RECIPE, join(base, STAMP), ...["init", "jobs", "mix.c"].map(source)];
  return built(architecture, { files, settings: compiler }, (out) => {
    const root = join(out, "root");
    for (const name of ["kernel", "root"]) copy(join(base, name), join(out, name));
    for (const name of ["dev", "proc", "sys", "mnt", "tmp", "etc"]) mkdirSync(join(root, name));
    for (const name of ["init", "jobs"]) copy(source(name), join(root, name));
    symlinkSync("busybox", join(root, "bin/sh"));
    run(compiler, ["-O2", "-static", "-s", "-o", join(root, "bin/mix"), source("mix.c")]);

    const input = [".", ...listTree(root)].join("\n");
    const archive = run(["cpio", "cpio"], ["--quiet", "-o", "-H", "newc", "-R", "0:0"], { cwd: root, input });
    writeFileSync(join(out, "initrd.gz"), gzipSync(archive));
    makeDisk(root, join(out, "disk.img"), "128M");
  });
}

/** The guest with BusyBox and `mix`, built first if it is not up to date. */
export function linuxGuest(architecture: string): LinuxGuest {
  const folder = smallSystem(architecture);
  const [kernel, initrd, disk] = ["kernel", "initrd.gz", "disk.img"].map((name) => join(folder, name));
  return { architecture, kernel, initrd, disk };
}

/** A root with real programs from Debian, and their inputs. Its links are relative, so it also serves for `-L`. */
export function programsRoot(architecture: string): string {
  const files = [source("inputs"), source("mix.c")];
  const packages = built(`${architecture}-packages`, { files: [], settings: PROGRAMS }, (out, scratch) => {
    const debian = new Debian(architecture, scratch);
    debian.downloadWithDependencies(PROGRAMS);
    debian.unpack(join(out, "root"));
  });
  return built(`${architecture}-root`, { files: [join(packages, STAMP), ...files], settings: [] }, (root) => {
    copy(join(packages, "root"), root);
    copy(source("inputs"), join(root, "inputs"));
    copy(source("mix.c"), join(root, "inputs/mix.c"));
    for (const path of listTree(root).map((name) => join(root, name))) {
      const target = lstatSync(path).isSymbolicLink() ? readlinkSync(path) : "";
      if (!isAbsolute(target)) continue;
      rmSync(path);
      symlinkSync(relative(dirname(path), join(root, target)), path);
    }
  });
}

/** The guest with BusyBox, on a disk that also holds those programs. */
export function linuxGuestWithPrograms(architecture: string): LinuxGuest {
  const [small, programs] = [smallSystem(architecture), programsRoot(architecture)];
  const files = [join(small, STAMP), join(programs, STAMP)];
  const folder = built(`${architecture}-programs`, { files, settings: [] }, (out, scratch) => {
    const root = join(scratch, "root");
    for (const part of [programs, join(small, "root")]) copy(part, root);
    makeDisk(root, join(out, "disk.img"), "512M");
  });
  return { ...linuxGuest(architecture), disk: join(folder, "disk.img") };
}

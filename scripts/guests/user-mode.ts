/** Linux programs to run with no kernel, and qemu-user to compare with. */
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ARCHITECTURES } from "./architectures.ts";
import { Debian } from "./debian.ts";
import { built, run, type Tool } from "./host.ts";

export interface UserTarget {
  readonly compiler: Tool;
  readonly qemu: Tool;
  /** For `-L`. */
  readonly libraryRoot: string;
}

function target(qemu: string, compiler: Tool, libraryRoot = `/usr/${compiler[0].replace(/-gcc$/, "")}`): UserTarget {
  return { compiler, qemu: [`qemu-${qemu}`, "qemu-user"], libraryRoot };
}

/** By Debian's names for them. */
export const USER_TARGETS: Readonly<Record<string, UserTarget>> = {
  mipsel: target("mipsel", ARCHITECTURES.mipsel.compiler),
  mips: target("mips", ["mips-linux-gnu-gcc", "gcc-mips-linux-gnu libc6-dev-mips-cross"]),
  mips64el: target("mips64el", ARCHITECTURES.mips64el.compiler),
  mips64: target("mips64", ["mips64-linux-gnuabi64-gcc", "gcc-mips64-linux-gnuabi64 libc6-dev-mips64-cross"]),
  armhf: target("arm", ARCHITECTURES.armhf.compiler),
  armel: target("arm", ["arm-linux-gnueabi-gcc", "gcc-arm-linux-gnueabi libc6-dev-armel-cross"]),
  amd64: target("x86_64", ARCHITECTURES.amd64.compiler, "/"),
};

/** Debian's musl: its root for `-L`, and the flag that has gcc use it in place of glibc. */
export function musl(architecture: string): { readonly libraryRoot: string; readonly flag: string } {
  const libraryRoot = built(`${architecture}-musl`, { files: [], settings: architecture }, (out, scratch) => {
    const debian = new Debian(architecture, scratch);
    debian.download(["musl", "musl-dev"]);
    debian.unpack(out);
  });
  const [triplet] = readdirSync(join(libraryRoot, "usr/lib"));
  const specs = readFileSync(join(libraryRoot, "usr/lib", triplet, "musl-gcc.specs"), "utf8");
  writeFileSync(join(libraryRoot, "specs"), specs.replaceAll("/usr/", `${libraryRoot}/usr/`));
  return { libraryRoot, flag: `-specs=${libraryRoot}/specs` };
}

/** The path of a C program, compiled first if it is not up to date. */
export function userProgram(architecture: string, name: string, source: string, flags: readonly string[]): string {
  const { compiler } = USER_TARGETS[architecture];
  const folder = built(`${architecture}-user-${name}`, { files: [source], settings: [compiler, flags] }, (out) => {
    run(compiler, [source, ...flags, "-o", join(out, name)]);
  });
  return join(folder, name);
}

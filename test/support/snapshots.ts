/** A small program for each machine, which keeps changing memory. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { FileGuard } from "../../src/files/guard.ts";
import { FrameWriter } from "../../src/state/container.ts";
import { assemble } from "./mips-cpu.ts";
import { elf, ORIGIN, words } from "./programs.ts";

/** Every third instruction is a delay slot. */
const MIPS = "lui s0,0x8002; again: addiu t0,t0,1; b again; sw t0,0(s0)";

// add r1, pc, #256; add r2, pc, #1; bx r2. Then in Thumb, 1: adds r0, #1; itt ne; strne r0, [r1]; addne r3, #2; b 1b
const THUMB = Buffer.concat([
  words([0xe28f_1c01, 0xe28f_2001, 0xe12f_ff12]),
  Buffer.from("01301cbf08600233fae7", "hex"),
]);

// For CPUs before Thumb-2. add r1, pc, #256; mov r0, #0; 1: add r0, r0, #1; str r0, [r1]; b 1b
const ARM = words([0xe28f_1c01, 0xe3a0_0000, 0xe280_0001, 0xe581_0000, 0xeaff_fffc]);

// A boot ROM. 1: inc ax; xor di, di; mov cx, 0x8000; rep stosb; jmp 1b. A REP counts once for each page.
const X86 = Buffer.alloc(0x1_0000);
X86.write("4031ffb90080f3aaebf6", 0xfff0, "hex");

const ARM_ADDRESSES = { testarm: 0x1_0000, barearm: 0x1_0000, versatilepb: 0x1_0000, virt: 0x4001_0000 };

export function countingSpec({ name, family }, folder) {
  const path = join(folder, `${name}.program`);
  const spec = { machine: name, memory: 16, cache: 2, deterministic: true };
  if (family === "x86") {
    writeFileSync(path, X86);
    return { ...spec, bios: path };
  }
  const bigEndian = name === "maltabe";
  const address = ARM_ADDRESSES[name];
  writeFileSync(
    path,
    address
      ? elf(name === "virt" ? THUMB : ARM, { machine: 40, address })
      : elf(words(assemble(MIPS, ORIGIN), bigEndian), { bigEndian }),
  );
  return { ...spec, files: [path] };
}

/** The register that counts. */
export const COUNTERS = { mips: "t0", arm: "r0", x86: "rax" };
export const STORED = new URL("../state/stored/", import.meta.url).pathname;
export const STORED_AT = 1001;

/** Writes any frames, with checksums that are right. */
export async function forge(path, format, frames) {
  const writer = new FrameWriter(new FileGuard().claim(path, format.role), format);
  for (const frame of frames.slice(0, -1)) writer.add(frame ?? null);
  await writer.publish(() => frames.at(-1)).finally(() => writer.close());
}

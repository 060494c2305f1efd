import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { has, Isa, mipsModel } from "../../../src/cpus/mips/models.ts";
import { ENTRY, randomImage } from "../../cpus/mips/random-image.ts";
import { encode, loadImmediate } from "../../cpus/mips/random-sequence.ts";
import { expectTiersToAgree, runOnQemu, SEEDS } from "../../support/differential.ts";
import { need, scratchFolder } from "../../support/tools.ts";

const folder = scratchFolder();

/** QEMU 7.2's own 5KEf ignores writes to the FCSR. */
const QEMU_NAMES = { "5KEf": "MIPS64R2-generic" };

/** QEMU's Malta takes its firmware big-endian in either byte order. */
function firmware() {
  const words = [...loadImmediate(1, ENTRY), encode("jr", { s: 1 }), 0];
  writeFileSync(join(folder, "bios"), Buffer.from(Uint32Array.from(words).buffer).swap32());
  return join(folder, "bios");
}

test.each([
  ["24Kf", false],
  ["24Kf", true],
  ["5KEf", false],
  ["5KEf", true],
  ["R4000", false],
])("random sequences on a %s (big-endian: %s) do what they do in QEMU", (name, bigEndian) => {
  const model = mipsModel(name);
  const qemu = need(`qemu-system-mips${has(model, Isa.III) ? 64 : ""}${bigEndian ? "" : "el"}`, "qemu-system-mips");
  for (const seed of SEEDS) {
    const image = randomImage(model, bigEndian, seed, 1000);
    expect(image.undrawn).toEqual([]);
    const expected = runOnQemu(image, folder, qemu, [
      "-M",
      "malta",
      "-vga",
      "none",
      "-cpu",
      QEMU_NAMES[name] ?? name,
      "-bios",
      firmware(),
    ]);
    expectTiersToAgree(image, expected);
  }
});

import { test } from "vitest";
import { armModel } from "../../../src/cpus/arm/models.ts";
import { fpuImage } from "../../cpus/arm/fpu-image.ts";
import { expectTiersToAgree, runOnQemu, SEEDS } from "../../support/differential.ts";
import { need, scratchFolder } from "../../support/tools.ts";

const folder = scratchFolder();

test.each([
  ["cortex-a15", 1],
  ["cortex-a8", 3],
  ["arm1176", 1 / 4],
  ["arm926", 1 / 4],
])("random VFP and NEON sequences on a %s do what they do in QEMU", (name, stride) => {
  const qemu = need("qemu-system-arm", "qemu-system-arm");
  // With Hyp mode, QEMU would start in it.
  const cpu = name === "cortex-a15" ? `${name},has_el2=off` : name;
  const board = ["-M", "versatilepb", "-cpu", cpu, "-semihosting", "-audiodev", "none,id=none"];
  for (const seed of SEEDS) {
    const image = fpuImage(armModel(name), seed, stride);
    const expected = runOnQemu(image, folder, qemu, board);
    expectTiersToAgree(image, expected);
  }
});

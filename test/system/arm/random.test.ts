import { expect, test } from "vitest";
import { armModel } from "../../../src/cpus/arm/models.ts";
import { ENTRY, randomImage } from "../../cpus/arm/random-image.ts";
import { differences, runOnQemu, SEEDS } from "../../support/differential.ts";
import { TIERS } from "../../support/hardware.ts";
import { need, scratchFolder } from "../../support/tools.ts";

const folder = scratchFolder();

// The older models also show that each instruction they lack is undefined.
test.each([
  ["Cortex-A15", 4],
  ["Cortex-A8", 1],
  ["ARM1176", 1],
  ["ARM926", 1],
  ["SA1110", 1],
])("random sequences on a %s do what they do in QEMU", (name, rounds) => {
  const qemu = need("qemu-system-arm", "qemu-system-arm");
  const options = [
    "-M",
    "none",
    "-cpu",
    name.toLowerCase(),
    "-semihosting",
    "-device",
    `loader,addr=${ENTRY},cpu-num=0`,
  ];
  for (const seed of SEEDS) {
    const image = randomImage(armModel(name), seed, { rounds });
    const expected = runOnQemu(image, folder, qemu, options);
    for (const tier of Object.keys(TIERS)) expect(differences(image, image.run(tier).memory, expected), tier).toBe("");
  }
});

import { expect, test } from "vitest";
import { armModel } from "../../../src/cpus/arm/models.ts";
import { decodeTables } from "../../../src/cpus/arm/table.ts";
import { expectTiersToAgree, SEEDS } from "../../support/differential.ts";
import { fpuImage } from "./fpu-image.ts";
import { FPU_INSTRUCTIONS } from "./fpu-sequence.ts";

test("random VFP and NEON sequences do the same in both tiers", () => {
  for (const seed of SEEDS) {
    const image = fpuImage(armModel("cortex-a15"), seed, 7);
    expectTiersToAgree(image);
  }
});

test("no VFP or NEON instruction can be confused with another instruction", () => {
  const pairs = decodeTables(-1).flatMap((table) => table.ambiguities());
  const ours = pairs.filter((pair) => pair.some((entry) => FPU_INSTRUCTIONS.includes(entry)));
  expect(ours.map((pair) => pair.map(({ pattern }) => pattern.bits))).toEqual([]);
});

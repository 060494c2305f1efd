import { expect, test } from "vitest";
import { decodeTable } from "../../../src/cpus/mips/instructions/index.ts";
import { MIPS_MODELS, mipsModel } from "../../../src/cpus/mips/models.ts";
import { expectTiersToAgree, SEEDS } from "../../support/differential.ts";
import { randomImage } from "./random-image.ts";

test.each([
  ["24Kf", false],
  ["5KEf", true],
])("random sequences do the same in both tiers on a %s (big-endian: %s)", (name, bigEndian) => {
  for (const seed of SEEDS) {
    const image = randomImage(mipsModel(name), bigEndian, seed, 150);
    expectTiersToAgree(image);
  }
});

test("no model has two instructions that can be confused", () => {
  const pairs = MIPS_MODELS.flatMap((model) => decodeTable(model).ambiguities());
  expect(pairs.map((pair) => pair.map(({ syntax }) => syntax))).toEqual([]);
});

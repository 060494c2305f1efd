import { expect, test } from "vitest";
import { ARM_MODELS, armModel } from "../../../src/cpus/arm/models.ts";
import { decodeTables } from "../../../src/cpus/arm/table.ts";
import { differences, SEEDS } from "../../support/differential.ts";
import { randomImage } from "./random-image.ts";

test("random sequences do the same in both tiers", () => {
  for (const seed of SEEDS) {
    const image = randomImage(armModel("Cortex-A15"), seed, { stride: 3 });
    const [compiled, interpreted] = [image.run("compiled"), image.run("interpreter")];
    expect(differences(image, compiled.memory, interpreted.memory)).toBe("");
    const { instructionsCompiled, instructionsTranslated } = compiled.statistics;
    expect(instructionsCompiled).toBeGreaterThan(instructionsTranslated / 2);
  }
});

test("where two encodings overlap, a third says which is meant", () => {
  const tables = [...new Set(ARM_MODELS.map(({ features }) => features))].flatMap(decodeTables);
  const unsettled = tables.flatMap((table) =>
    table.ambiguities().filter(([{ pattern: a }, { pattern: b }]) => {
      const isOverlap = ({ pattern }) => pattern.mask === (a.mask | b.mask) && pattern.value === (a.value | b.value);
      return !table.entries.some(isOverlap);
    }),
  );
  expect([...new Set(unsettled.map((pair) => pair.map(({ pattern }) => pattern.bits).join(" ")))]).toEqual([]);
});

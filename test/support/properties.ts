import fc from "fast-check";
import { UserError } from "../../src/core/errors.ts";

/** Seeded, and quick unless PROPERTY_RUNS asks for more. */
export const RUNS = { seed: 20_240_101, numRuns: Number(process.env.PROPERTY_RUNS ?? 300) };

/** `sample` with a few bytes among the first `span` changed, and perhaps cut short. */
export function damaged(sample, { from = 0, span = sample.length - from } = {}) {
  const byte = fc.oneof(fc.constantFrom(0, 1, 0x7f, 0x80, 0xff), fc.nat(255));
  const edits = fc.array(fc.tuple(fc.nat(span - 1), byte), { maxLength: 6 });
  return fc.tuple(edits, fc.option(fc.nat(sample.length), { freq: 2 })).map(([changes, length]) => {
    const bytes = Buffer.from(sample);
    for (const [at, value] of changes) bytes[from + at] = value;
    return bytes.subarray(0, length ?? bytes.length);
  });
}

/** Checks that `parse` gives a result or a `UserError` for every input, and nothing else. */
export function expectResultOrClearError(inputs, parse) {
  const property = fc.property(inputs, (input) => {
    try {
      parse(input);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
    }
  });
  fc.assert(property, RUNS);
}

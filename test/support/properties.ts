import fc from "fast-check";
import { MiB } from "../../src/core/bits.ts";
import { UserError } from "../../src/core/errors.ts";

/** How many times longer than usual every random test is to run. */
export const ROUNDS = Number(process.env.RANDOM_ROUNDS ?? 1);
export const SEEDS = Array.from({ length: ROUNDS }, (_, index) => index + 1);
export const RUNS = { seed: 20_240_101, numRuns: 300 * ROUNDS };

/** No sample is larger than a few KiB, so none has a reason to need this much. */
const HUGE = 128 * MiB;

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

/** Texts made of a grammar's own words, which get further into a parser than random bytes do. */
export function sentences(words, separator = "", maxLength = 12) {
  return fc.array(fc.constantFrom(...words), { maxLength, size: "max" }).map((some) => some.join(separator));
}

function allowClear(error) {
  if (!(error instanceof UserError)) throw error;
}

/** Returns a function that throws if a huge buffer has been made since. */
function watchAllocation() {
  const before = process.memoryUsage().arrayBuffers;
  return () => {
    const grown = process.memoryUsage().arrayBuffers - before;
    if (grown > HUGE) throw new Error(`it allocated ${grown} bytes`);
  };
}

/** Checks that `parse` gives a result or a `UserError` for every input, with no huge allocation. */
export function expectResultOrClearError(inputs, parse) {
  const property = fc.property(inputs, (input) => {
    const checkAllocation = watchAllocation();
    try {
      parse(input);
    } catch (error) {
      allowClear(error);
    }
    checkAllocation();
  });
  fc.assert(property, RUNS);
}

/** The same for slower, asynchronous work, with `count` inputs a round. */
export function expectEventualResultOrClearError(inputs, count, use) {
  const property = fc.asyncProperty(inputs, async (input) => {
    const checkAllocation = watchAllocation();
    await use(input).catch(allowClear);
    checkAllocation();
  });
  return fc.assert(property, { ...RUNS, numRuns: count * ROUNDS });
}

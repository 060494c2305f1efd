import { MiB } from "../../core/bits.ts";
import { CLASSES } from "../../core/family.ts";
import { type CacheShape, DEFAULT_STALLS, type MeasureOptions, type Stall } from "../measure-options.ts";
import type { SettingGroup, ValuesOf } from "../setting.ts";
import { bytes, mustBe, onOff, type Value } from "../values.ts";

/** Such as `divide=50,load=2`. */
function numbersFor<Name extends string>(names: readonly Name[]): Value<Partial<Record<Name, number>>> {
  const entry = (text: string): [string, number] => {
    const [, name = "", number] = /^\s*(\w+)\s*=\s*(\d+\.?\d*)\s*$/.exec(text.toLowerCase()) ?? [];
    if (!names.includes(name as Name)) throw mustBe(`NAME=NUMBER, where the names are ${names.join(", ")}`, text);
    return [name, Number(number)];
  };
  return {
    placeholder: "NAME=N,...",
    parse: (text) => Object.fromEntries(text.split(",").map(entry)) as Partial<Record<Name, number>>,
  };
}

const cacheShape: Value<CacheShape> = {
  placeholder: "SIZE:LINE:WAYS",
  parse(text) {
    const [size, line = 32, ways = 1, extra] = text.split(":").map((part) => bytes.parse(part));
    const powers = [size, line, ways].every((number) => Number.isInteger(Math.log2(number)));
    if (powers && extra === undefined && line * ways <= size && size <= 16 * MiB) return { size, line, ways };
    throw mustBe("three powers of two such as 8K:32:2, with room for one set and at most 16M", text);
  },
};

export const measuring = {
  title: "Measuring",
  machine: {},
  run: {
    measure: { value: onOff, help: "Count instructions by class and by function" },
    weights: { value: numbersFor(CLASSES), help: `What each class costs, if not 1: ${CLASSES.join(", ")}` },
    timing: { value: onOff, help: "Count the cycles of a five-stage pipeline too" },
    stalls: {
      value: numbersFor(Object.keys(DEFAULT_STALLS) as Stall[]),
      help: `Its stalls, if not ${Object.entries(DEFAULT_STALLS)
        .map((entry) => entry.join("="))
        .join(", ")}`,
    },
    icache: { value: cacheShape, help: "Its instruction cache, if not 8K:32:2" },
    dcache: { value: cacheShape, help: "Its data cache, likewise" },
  },
} as const satisfies SettingGroup;

/** Each of the options turns measuring on. */
export function measureOptions({
  measure,
  weights,
  timing,
  stalls,
  icache,
  dcache,
}: ValuesOf<typeof measuring.run>): MeasureOptions | undefined {
  const options = { weights, timing, stalls, icache, dcache };
  return measure || Object.values(options).some(Boolean) ? options : undefined;
}

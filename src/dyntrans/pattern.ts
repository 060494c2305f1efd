/** Bit patterns, and the decoding of instruction words by a table of them. */

type Characters<S extends string, Found = never> = S extends `${infer First}${infer Rest}`
  ? Characters<Rest, Found | First>
  : Found;

/** The fields that a pattern names, as unsigned numbers. */
export type Fields<P extends string> = Readonly<Record<Exclude<Characters<P>, "0" | "1" | "-" | " ">, number>>;

/**
 * An encoding as manuals draw it, the highest bit first: 0 and 1 are fixed, `-` is ignored, and a letter is a bit
 * of the field with that name. A field may be in pieces. Spaces are only for the reader.
 */
export class Pattern {
  readonly bits: string;
  readonly mask: number;
  readonly value: number;
  private extract: ((word: number) => Record<string, number>) | undefined;

  constructor(text: string) {
    this.bits = text.replaceAll(" ", "");
    let mask = 0;
    let value = 0;
    for (let i = 0; i < this.bits.length; i++) {
      const bit = this.bits[i];
      mask = (mask << 1) | (bit === "0" || bit === "1" ? 1 : 0);
      value = (value << 1) | (bit === "1" ? 1 : 0);
    }
    this.mask = mask;
    this.value = value;
  }

  matches(word: number): boolean {
    return (word & this.mask) === this.value;
  }

  fields(word: number): Record<string, number> {
    this.extract ??= this.compile();
    return this.extract(word);
  }

  /** The word with these fields. Those not given, and ignored bits, are zero. */
  encode(fields: Readonly<Record<string, number>>): number {
    const rest = { ...fields };
    let word = this.value;
    for (let position = 0; position < this.bits.length; position++) {
      const name = this.bits[this.bits.length - 1 - position];
      if (!(name in rest)) continue;
      word |= (rest[name] & 1) << position;
      rest[name] >>= 1;
    }
    return word >>> 0;
  }

  width(field: string): number {
    return this.bits.split(field).length - 1;
  }

  /** Decoding is on the path of every boot, and an object literal is many times faster than a loop over the fields. */
  private compile(): (word: number) => Record<string, number> {
    const expressions = new Map<string, string>();
    for (const { 0: run, 1: name, index } of this.bits.matchAll(/([a-z])\1*/gi)) {
      const piece = `(w >>> ${this.bits.length - index - run.length} & ${2 ** run.length - 1})`;
      expressions.set(name, expressions.has(name) ? `(${expressions.get(name)} << ${run.length} | ${piece})` : piece);
    }
    const properties = [...expressions].map(([name, expression]) => `${name}: ${expression}`);
    return new Function("w", `return { ${properties.join(", ")} };`) as (word: number) => Record<string, number>;
  }
}

/** Whether `a` fixes every bit that `b` does, and more. */
function isSpecialCaseOf(a: Pattern, b: Pattern): boolean {
  return a.mask !== b.mask && (a.mask & b.mask) === b.mask;
}

function countBits(mask: number): number {
  let count = 0;
  for (let rest = mask; rest !== 0; rest &= rest - 1) count++;
  return count;
}

/** Finds the entry that a word matches. Of two that match, the one that fixes more bits wins. */
export class DecodeTable<Entry extends { readonly pattern: Pattern }> {
  readonly entries: readonly Entry[];
  /** The bits that choose among `branches`, which are made as they are needed. With none, `entries` is searched. */
  private readonly selector: number;
  private readonly branches = new Map<number, DecodeTable<Entry>>();

  constructor(
    entries: readonly Entry[],
    private readonly tested = 0,
  ) {
    const few = entries.length <= 4;
    this.selector = few ? 0 : entries.reduce((common, { pattern }) => common & pattern.mask, ~tested);
    this.entries = this.selector
      ? entries
      : entries.toSorted((a, b) => countBits(b.pattern.mask) - countBits(a.pattern.mask));
  }

  find(word: number): Entry | undefined {
    const { selector, entries } = this;
    if (selector === 0) {
      for (let i = 0; i < entries.length; i++) if (entries[i].pattern.matches(word)) return entries[i];
      return undefined;
    }
    const key = word & selector;
    let branch = this.branches.get(key);
    if (!branch) {
      const candidates = entries.filter(({ pattern }) => (pattern.value & selector) === key);
      if (candidates.length === 0) return undefined;
      branch = new DecodeTable(candidates, this.tested | selector);
      this.branches.set(key, branch);
    }
    return branch.find(word);
  }

  /** The pairs that match a common word although neither is a special case of the other. Tests expect none. */
  ambiguities(): [Entry, Entry][] {
    return this.entries.flatMap((first, index) =>
      this.entries
        .slice(index + 1)
        .filter(({ pattern: b }, _, __, a = first.pattern) => {
          const overlap = ((a.value ^ b.value) & a.mask & b.mask) === 0;
          return overlap && !isSpecialCaseOf(a, b) && !isSpecialCaseOf(b, a);
        })
        .map((second): [Entry, Entry] => [first, second]),
    );
  }
}

/**
 * Readies GXemul's forms for yargs, which would read `-e3max` as five options, and does not say in what order
 * `--expect` and `--send` came.
 */

export interface Use {
  /** With its dashes. */
  readonly name: string;
  /** The argument that it is a part of, and that argument's place. */
  readonly argument: string;
  readonly position: number;
  /** Its place among the words. */
  readonly index: number;
  readonly hasValue: boolean;
}

export interface SpelledOut {
  /** Each option, value and operand is a word of its own. */
  readonly words: readonly string[];
  readonly uses: readonly Use[];
}

type Part = readonly [name: string, attached?: string];

/** `-TSn2` is `-T`, `-S` and `-n 2`. */
function partsOf(argument: string, needsValue: (name: string) => boolean): Part[] {
  const [, long, attached] = /^(--.[^=]*)(?:=(.*))?$/s.exec(argument) ?? [];
  if (long) return [[long, attached]];
  const names = [...argument.slice(1)].map((letter) => `-${letter}`);
  const last = names.findIndex(needsValue);
  if (last < 0) return names.map((name) => [name]);
  return [
    ...names.slice(0, last).map((name): Part => [name]),
    [names[last], [...argument].slice(last + 2).join("") || undefined],
  ];
}

/** @param stopAtOperand What follows the first operand is left as it is. */
export function spellOut(
  args: readonly string[],
  needsValue: (name: string) => boolean,
  stopAtOperand: boolean,
): SpelledOut {
  const words: string[] = [];
  const uses: Use[] = [];
  for (let at = 0; at < args.length; at++) {
    const position = at;
    const argument = args[at];
    const isOption = /^-./s.test(argument);
    if (stopAtOperand && !isOption) return { words: [...words, "--", ...args.slice(at)], uses };
    if (!isOption) words.push(argument);
    for (const [name, attached] of isOption ? partsOf(argument, needsValue) : []) {
      // Also the end of a bundle such as `-q-`.
      if (name === "--") return { words: [...words, "--", ...args.slice(at + 1)], uses };
      const value = attached ?? (needsValue(name) ? args[++at] : undefined);
      uses.push({ name, argument, position, index: words.length, hasValue: value !== undefined });
      words.push(name, ...(value === undefined ? [] : [value]));
    }
  }
  return { words, uses };
}

/** Finds what a mnemonic and its operands stand for: a pseudo-instruction, or else the machine's own. */
import { RA } from "../../cpus/mips/registers.ts";
import { type Encoding, encodings } from "./encode.ts";
import type { Expression, Operand } from "./operands.ts";
import { type Emitter, type FormTable, PSEUDO } from "./pseudo.ts";
import { Mistake, quoted, suggestion } from "./source.ts";
import { Kind } from "./tokens.ts";
import { UNUSUAL } from "./unusual-forms.ts";

/** The kinds of operand that each format of the instruction table takes, where that is not a value. */
const KINDS: Readonly<Record<string, string>> = {
  gpr: "r",
  link: "r",
  fpr: "f",
  fcr: "rf",
  cp0: "rf",
  fcc: "ci",
  decimal: "ci",
};

const WORDS: Readonly<Record<string, string>> = { r: "$reg", f: "$freg", c: "flag", i: "value", m: "address" };

/** What may be left out at the start, or at the end. */
const LEADING: Readonly<Record<string, number>> = { fcc: 0, link: RA };
const TRAILING = ["optional", "select", "decimal"];

function machineOperands({ slots }: Encoding, operands: readonly Operand[]): Expression[] | undefined {
  const given = operands.flatMap((operand) =>
    operand.kind === Kind.Memory
      ? [
          { kind: Kind.Value, value: operand.value },
          { kind: Kind.Register, value: operand.register },
        ]
      : operand,
  );
  const first = LEADING[slots[0]?.format];
  const values: Expression[] = first !== undefined && given.length < slots.length ? [first] : [];
  for (const { kind, value } of given) {
    if (values.length === slots.length || !(KINDS[slots[values.length].format] ?? "i").includes(kind)) return undefined;
    values.push(value);
  }
  return slots.slice(values.length).every(({ format }) => TRAILING.includes(format)) ? values : undefined;
}

export function wrongOperands(mnemonic: string): Mistake {
  const encoding = encodings().get(mnemonic);
  const forms = Object.keys(PSEUDO.get(mnemonic) ?? {});
  if (encoding && forms.length === 0)
    forms.push(encoding.slots.map(({ format }) => (KINDS[format] ?? "i")[0]).join(""));
  if (forms.length === 0) {
    const nearest = suggestion(mnemonic, [...PSEUDO.keys(), ...encodings().keys()]);
    return new Mistake(`unknown instruction ${quoted(mnemonic)}.${nearest}`);
  }
  const shown = forms.map(
    (form) => `"${[mnemonic, [...form].map((kind) => WORDS[kind]).join(", ")].join(" ").trim()}"`,
  );
  return new Mistake(`wrong operands. Write ${shown.join(" or ")}.`);
}

/** Returns false if the mnemonic has no form with such operands. Those of `own` come before the common ones. */
export function assembleInstruction(
  out: Emitter,
  own: FormTable,
  mnemonic: string,
  operands: readonly Operand[],
): boolean {
  const kinds = operands.map(({ kind }) => kind).join("");
  const expand = own.get(mnemonic)?.[kinds] ?? PSEUDO.get(mnemonic)?.[kinds] ?? UNUSUAL.get(mnemonic)?.[kinds];
  if (expand) {
    // A register's value is its number, which is all that an expansion's types ask of it.
    expand(out, ...(operands.map(({ value }) => value) as number[]), operands.at(-1)?.register ?? 0);
    return true;
  }
  const encoding = encodings().get(mnemonic);
  const values = encoding && machineOperands(encoding, operands);
  if (values) out.op(mnemonic, ...values);
  return values !== undefined;
}

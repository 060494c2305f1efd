/** Finds what a mnemonic and its operands stand for: a pseudo-instruction, or else the machine's own. */
import { didYouMean } from "../core/suggest.ts";
import { RA } from "../cpus/mips/registers.ts";
import { type Encoding, encodings } from "./encode.ts";
import { type Expression, Kind, type Operand } from "./operands.ts";
import { type Emitter, PSEUDO } from "./pseudo.ts";
import { Mistake } from "./source.ts";

/** The kinds of operand that each format of the instruction table takes, where that is not a value. */
const KINDS: Readonly<Record<string, string>> = {
  gpr: "r",
  link: "r",
  fpr: "f",
  fcr: "rf",
  cp0: "r",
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

function wrongOperands(mnemonic: string, encoding: Encoding | undefined): Mistake {
  const forms = Object.keys(PSEUDO.get(mnemonic) ?? {});
  if (encoding && forms.length === 0)
    forms.push(encoding.slots.map(({ format }) => (KINDS[format] ?? "i")[0]).join(""));
  if (forms.length === 0) {
    const suggestion = didYouMean(mnemonic, [...PSEUDO.keys(), ...encodings().keys()]);
    return new Mistake(`unknown instruction "${mnemonic}".${suggestion}`);
  }
  const shown = forms.map(
    (form) => `"${[mnemonic, [...form].map((kind) => WORDS[kind]).join(", ")].join(" ").trim()}"`,
  );
  return new Mistake(`wrong operands. Write ${shown.join(" or ")}.`);
}

export function assembleInstruction(out: Emitter, mnemonic: string, operands: readonly Operand[]): void {
  const kinds = operands.map(({ kind }) => kind).join("");
  const forms = PSEUDO.get(mnemonic);
  if (forms?.[kinds]) {
    // A register's value is its number, which is all that an expansion's types ask of it.
    forms[kinds](out, ...(operands.map(({ value }) => value) as number[]), operands.at(-1)?.register ?? 0);
    return;
  }
  const encoding = encodings().get(mnemonic);
  const values = encoding && machineOperands(encoding, operands);
  if (!values) throw wrongOperands(mnemonic, encoding);
  out.op(mnemonic, ...values);
}

/** The steps of `--expect` and `--send`. */
import { UserError } from "../core/errors.ts";
import { mustBe, type Value } from "./values.ts";

export type Step = { readonly expect: string } | { readonly send: string };

const ESCAPES: Readonly<Record<string, number | undefined>> = { r: 13, n: 10, t: 9, e: 27, "\\": 92 };

/** Text as UTF-8, with `\r`, `\n`, `\t`, `\e`, `\\` and `\xNN` each one byte. Any other backslash stands for itself. */
export function stepBytes(text: string): Uint8Array {
  const pieces = text.split(/\\(x[\da-fA-F]{2}|[rnte\\])/).map((piece, index) => {
    const isEscape = index % 2 === 1;
    return isEscape ? Uint8Array.of(ESCAPES[piece] ?? Number.parseInt(piece.slice(1), 16)) : Buffer.from(piece);
  });
  return Buffer.concat(pieces);
}

function step(kind: "expect" | "send"): Value<Step> {
  return {
    placeholder: "TEXT",
    parse(text) {
      if (kind === "expect" && text === "") throw new UserError("needs some text to wait for.");
      return kind === "expect" ? { expect: text } : { send: text };
    },
    check(value) {
      const [[key, text] = [], ...rest] = Object.entries(value ?? {});
      if ((key === "expect" || key === "send") && typeof text === "string" && rest.length === 0) {
        return step(key).parse(text);
      }
      throw mustBe("a list of { expect: text } and { send: text }", value);
    },
  };
}

export const expectStep = step("expect");
export const sendStep = step("send");

/** Asks Debian's SPIM what it knows, what it accepts and what it computes. */
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { findTool } from "../../../scripts/guests/host.ts";

const SPIM = findTool(["spim", "spim"]);
const OPTIONS = { encoding: "latin1", timeout: 120_000, maxBuffer: 1 << 28 };

/** A sample of each kind of operand: a register, a float register, an integer, a real, a label and an address. */
export const SAMPLES = { r: "$t0", f: "$f2", i: "4", x: "1.5", l: "there", m: "4($t1)" };

/** What SPIM says of each source. It stops at a file's first mistake, and a shell starts it faster than Node can. */
function complaints(folder, sources) {
  const each = `while IFS= read -r line; do
    printf '%s\\n' "$line" > line.s
    "$0" -noexception -file line.s 2>&1 > /dev/null < /dev/null || [ $? -lt 128 ] || echo 'spim: (parser) crash of file'
    echo @@
  done`;
  const input = sources.map((line) => `${line}\n`).join("");
  const { stdout } = spawnSync("sh", ["-c", each, SPIM], { ...OPTIONS, cwd: folder, input });
  return stdout.split("@@\n", sources.length).map((text) => /^spim: \(parser\) (.*) of file/m.exec(text)?.[1]);
}

/** The lines that SPIM takes without a word. Most groups pass whole, which saves asking about each of their lines. */
export function acceptedLines(folder, groups) {
  const saidOfGroups = complaints(
    folder,
    groups.map((lines) => lines.join("; ")),
  );
  const doubtful = groups.filter((_, at) => saidOfGroups[at] !== undefined).flat();
  const said = complaints(folder, doubtful);
  const refused = new Set(doubtful.filter((_, at) => said[at] !== undefined));
  return groups.flat().filter((line) => !refused.has(line));
}

/** Its table of keywords is among its strings, where the linker keeps a word that ends another only once. */
export function keywords(folder) {
  const strings = readFileSync(SPIM, "latin1").split("\0");
  const table = strings.slice(strings.indexOf(".alias"), strings.indexOf("xori") + 1);
  const endings = strings.flatMap((text) => [1, 2, 3, 4, 5, 6, 7, 8].map((length) => text.slice(-length)));
  const others = [...new Set(endings)].filter((word) => /^[a-z][a-z\d.]*$/.test(word) && !table.includes(word));
  // A keyword cannot be a label, and SPIM names the line of the first that it meets.
  const hidden = [];
  for (let rest = others; ; ) {
    const { messages } = runSpim(folder, rest.map((word) => `${word}:\n`).join(""));
    const line = /syntax error on line (\d+)/.exec(messages)?.[1];
    if (!line) break;
    hidden.push(rest[line - 1]);
    rest = rest.slice(line);
  }
  return {
    directives: table.filter((word) => word.startsWith(".")),
    mnemonics: [...table.filter((word) => !word.startsWith(".")), ...hidden].sort(),
  };
}

/** Every list of operands that SPIM takes. A list is made longer only if SPIM has read it to its end. */
export function acceptedForms(folder, mnemonics) {
  const accepted = [];
  for (let forms = mnemonics.map((mnemonic) => ({ mnemonic, shape: "" })); forms.length > 0; ) {
    const lines = forms.map(({ mnemonic, shape }) => `${mnemonic} ${[...shape].map((kind) => SAMPLES[kind])}`);
    const said = complaints(folder, lines);
    accepted.push(...forms.filter((_, at) => said[at] === undefined));
    forms = forms
      .filter(({ shape }, at) => shape.length < 4 && !/syntax error on line 1|crash|not implemented/.test(said[at]))
      .flatMap(({ mnemonic, shape }) => Object.keys(SAMPLES).map((kind) => ({ mnemonic, shape: shape + kind })));
  }
  return accepted;
}

export function runSpim(folder, source, input = "", timeout = OPTIONS.timeout) {
  writeFileSync(join(folder, "reference.s"), source, "latin1");
  const args = ["-noexception", "-quiet", "-stext", `${65_536 + 4 * source.length}`, "-file", "reference.s"];
  const { stdout, stderr, status } = spawnSync(SPIM, args, {
    ...OPTIONS,
    timeout,
    cwd: folder,
    input: Buffer.from(input, "latin1"),
  });
  return { text: stdout.replace(/^[\s\S]*?full copyright notice\.\n/, ""), messages: stderr, status };
}

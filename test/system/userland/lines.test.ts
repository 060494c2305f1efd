import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { findTool } from "../../../scripts/guests/host.ts";
import { USER_TARGETS, userProgram } from "../../../scripts/guests/user-mode.ts";
import { LineTable } from "../../../src/loaders/dwarf/lines.ts";
import { ElfFile } from "../../../src/loaders/elf.ts";
import { runProgram } from "../../../src/programs/index.ts";
import { runTool } from "../../support/tools.ts";

const source = (name) => join(import.meta.dirname, "programs", `${name}.c`);

test.each([
  ["mipsel", "-gdwarf-2 -gno-as-loc-support"],
  ["mips", "-gdwarf-3"],
  ["armhf", "-gdwarf-4 -gz"],
  ["armel", "-gdwarf-5"],
  ["mips64el", "-gdwarf-5"],
  ["amd64", "-gdwarf-5 -gz"],
])("every byte of code has the line that addr2line gives it, on %s with %s", (architecture, flags) => {
  const path = userProgram(architecture, "lines", source("calls"), ["-w", "-O2", ...flags.split(" "), "-lm"]);
  const elf = new ElfFile(path, readFileSync(path));
  const table = new LineTable((name) => elf.section(name), elf.bigEndian);
  const addresses = elf
    .symbols()
    .filter(({ name }) => ["main", "files", "signals", "work", "count"].includes(name))
    .flatMap(({ address, size }) => Array.from({ length: size - 1 }, (_, index) => Number(address) + index));
  const [compiler, packages] = USER_TARGETS[architecture].compiler;
  const input = addresses.map((address) => address.toString(16)).join("\n");
  const lines = runTool(findTool([compiler.replace(/gcc$/, "addr2line"), packages]), ["-e", path], { input });
  expect(addresses.length).toBeGreaterThan(1000);
  expect(addresses.map((address) => table.find(address))).toEqual(lines.match(/^\S+/gm));
});

describe.each(["mipsel", "mips64el", "armhf", "amd64"])("%s", (architecture) => {
  test("a crash names the line of the instruction, and of each call", async () => {
    const path = userProgram(architecture, "misbehave-g", source("misbehave"), ["-w", "-g"]);
    const { libraryRoot } = USER_TARGETS[architecture];
    const { ending } = await runProgram({ path, args: ["null"], confinement: { libraryRoot } });
    const text = readFileSync(source("misbehave"), "utf8").split("\n");
    const shown = [...ending.report.matchAll(/#\d .* at \S*misbehave\.c:(\d+)/g)].map(([, line]) => text[line - 1]);
    expect(shown).toEqual(
      ["return pointer[1]", "inner() + 1", "return outer()"].map((code) => expect.stringContaining(code)),
    );
  });
});

import fc from "fast-check";
import { expect, test } from "vitest";
import { usage } from "../../src/cli/about.ts";
import { parseCommandLine } from "../../src/cli/arguments.ts";
import { userModeArguments } from "../../src/cli/commands/boot.ts";
import { optionsOf } from "../../src/config/setting.ts";
import { groups } from "../../src/config/spec.ts";
import { findMachine } from "../../src/session/open/machine-names.ts";
import { expectResultOrClearError } from "../support/properties.ts";

const parse = (line, options) => parseCommandLine(line.split(" "), groups, options);
const options = groups.flatMap(({ machine, run }) =>
  Object.entries({ ...machine, ...run }).flatMap(([key, setting]) => optionsOf(key, setting)),
);
const optionNames = options.flatMap(({ flag, long }) => [
  ...(flag ? [`-${flag}`] : []),
  ...(long ? [`--${long}`] : []),
]);

test("anita's command line means what it means to GXemul", () => {
  expect(parse("-M 128M -d wd0.img -e3max -d sets.iso netbsd-INSTALL.gz")).toEqual({
    machine: { memory: 128, disks: ["wd0.img", "sets.iso"], machine: "3max" },
    run: {},
    operands: ["netbsd-INSTALL.gz"],
  });
});

test.each([
  ["-TSn2 -QJ", { haltOnAbsentMemory: true, randomMemory: true, cpus: 2, promEmulation: false, engine: "interpreter" }],
  ["-o -a -jbsd", { append: "-a", bootName: "bsd" }],
  ["kernel --append=root=/dev/sda --memory 1G", { append: "root=/dev/sda", memory: 1024 }],
  ["-I 25MHz -k 0x10 --engine JIT", { frequency: 25e6, cache: 16, engine: "jit" }],
  ["-- -T", {}],
])("%s is understood", (line, machine) => {
  expect(parse(line).machine).toEqual(machine);
});

test("--expect and --send keep their order", () => {
  expect(parse("-vv --send a --expect -b --send c").run).toEqual({
    verbose: true,
    script: [{ send: "a" }, { expect: "-b" }, { send: "c" }],
  });
});

test("a program's own arguments are left alone", () => {
  expect(parse("-D prog -M --what", { stopAtOperand: true }).operands).toEqual(["prog", "-M", "--what"]);
  expect(userModeArguments(["-qu", "linux/mips", "prog", "-u", "x"])).toEqual(["-q", "prog", "-u", "x"]);
  expect(userModeArguments(["-o", "-u", "kernel"])).toBeUndefined();
});

test.each([
  ["--memroy 1", /unknown option --memroy. Did you mean "--memory"/],
  ["-initrd x", /needs two dashes: --initrd/],
  ["-Dw", /unknown option -w in -Dw/],
  ["-M", /-M needs a value/],
  ["-M lots", /-M must be a whole number of MiB .* not "lots"/],
  ["-M 1.5", /-M must be/],
  ["--timeout 0", /--timeout must be/],
  ["--reboot=no", /takes no value/],
  ["--engine interperter", /Did you mean "interpreter"/],
  ["-L tap0", /--net nat and --forward/],
  ["--device ns16550", /needs an address/],
])("%s is refused", (line, message) => {
  expect(() => parse(line)).toThrow(message);
});

test("any command line gives a spec or a clear error", () => {
  const argument = fc.oneof(
    fc.constantFrom(...optionNames, "--constructor", "--__proto__=1", "-", "--", "1"),
    fc.string(),
  );
  expectResultOrClearError(fc.array(argument, { maxLength: 4 }), (args) => parseCommandLine(args, groups));
});

test("no two settings share an option or a key", () => {
  const keys = groups.flatMap(({ machine, run }) => [...Object.keys(machine), ...Object.keys(run)]);
  for (const names of [optionNames, keys]) expect(names.filter((name, i) => names.indexOf(name) !== i)).toEqual([]);
});

test("the help fits 80 columns", () => {
  expect(
    usage(groups)
      .split("\n")
      .filter((line) => line.length > 80),
  ).toEqual([]);
});

test.each([
  ["OldTestMips", undefined, "testmips"],
  [undefined, "malta", "malta"],
  ["evbmips", "maltabe", "maltabe"],
  ["dec", "5000/200", "3max"],
  ["decstation", undefined, "3max"],
  [undefined, "vers", "versatilepb"],
])("-E %s -e %s is %s", (type, subtype, name) => {
  expect(findMachine(type, subtype).name).toBe(name);
});

test.each([
  ["evbmips", undefined, /could be malta or maltabe/],
  ["mlata", undefined, /unknown machine "mlata". Did you mean "malta"/],
  ["cats", undefined, /"cats" is not supported.\nThe machines are testmips, /],
  ["dec", "3min", /"3min" is not supported/],
  ["pc", "malta", /different machines/],
])("-E %s -e %s is refused", (type, subtype, message) => {
  expect(() => findMachine(type, subtype)).toThrow(message);
});

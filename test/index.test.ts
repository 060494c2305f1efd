import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { afterEach, expect, test } from "vitest";
import { createMachine, createMachines, UserError } from "../src/index.ts";
import { Matcher } from "../src/session/script.ts";
import { elf, HALT, mipsCode, ORIGIN, writeGuests } from "./support/programs.ts";
import { RUNS } from "./support/properties.ts";
import { scratchFolder } from "./support/tools.ts";

const folder = scratchFolder();
const guests = writeGuests(folder);
const open = [];
const specOf = (guest) => ({
  machine: "testmips",
  files: [guests[guest] ?? guest],
  deterministic: true,
  memory: 4,
  cache: 2,
});

async function boot(guest, spec = {}) {
  open.push(await createMachine({ ...specOf(guest), ...spec }));
  return open.at(-1);
}

afterEach(() => Promise.all(open.splice(0).map((machine) => machine.close())));

test("a program can hold a conversation with a guest", async () => {
  const machine = await boot("echo");
  expect(await machine.waitFor("> ")).toBe("> ");
  machine.type("héllo world.");
  expect([await machine.waitFor("llo"), machine.output]).toEqual(["héllo", "> héllo"]);
  expect(await machine.run()).toMatchObject({ reason: "poweredOff", status: 0 });
  expect(await machine.waitFor("wor")).toBe(" wor");
  await expect(machine.waitFor("more")).rejects.toThrow(/the run ended .* before the guest printed "more"/);
});

test("a wait that comes to its limit leaves the machine able to go on", async () => {
  const machine = await boot("echo");
  await expect(machine.waitFor("never", { timeout: 0.01 })).rejects.toThrow(/cut short/);
  machine.type("now");
  expect(await machine.waitFor("now")).toBe("> now");
});

test("a limit that is not a number is refused", async () => {
  const machine = await boot("spin");
  await expect(machine.run({ timeout: Number.NaN })).rejects.toThrow(/"timeout" must be a number of seconds/);
  await expect(machine.run({ instructions: 0.5 })).rejects.toThrow(/"instructions" must be a whole number/);
});

test("registers and memory can be read and written between exact steps", async () => {
  const machine = await boot("hello");
  expect(await machine.run({ instructions: 2 })).toBeUndefined();
  expect([machine.instructions, machine.register("T0"), machine.registers().pc & 0xffffn]).toEqual([2, 104n, 8n]);
  expect(machine.readMemory(machine.symbol("start"), 4)).toEqual(Uint8Array.of(0x00, 0xb0, 0x10, 0x3c));
  machine.setRegister("t0", 106);
  machine.writeMemory(0x1_000c, Uint8Array.of(111), { physical: true });
  await machine.run();
  expect(machine.output).toBe("jollo\n");
  expect(() => machine.register("t00")).toThrow(/Did you mean "t0"/);
  expect(() => machine.readMemory(0x1000_0000, 1, { physical: true })).toThrow(/no memory at physical address/);
});

test("a script's last expect ends the run at that very byte", async () => {
  const machine = await boot("echo", {
    script: [{ expect: "> " }, { send: "a\\x41\\r\\qrest" }, { expect: "A\\r\\\\q" }],
  });
  expect([await machine.run(), machine.output]).toEqual([{ reason: "expected", status: 0 }, "> aA\r\\q"]);
});

test("a guest that ends before an expect is met has status 126", async () => {
  const machine = await boot("hello", { script: [{ expect: "goodbye" }] });
  expect(await machine.run()).toMatchObject({ status: 126, message: expect.stringContaining("goodbye") });
});

test("a text is found at its first occurrence, however it overlaps itself", () => {
  const letters = (minLength) =>
    fc.string({ unit: fc.constantFrom("a", "b"), minLength, maxLength: 5 * (minLength ? 1 : 8), size: "max" });
  const property = fc.property(letters(1), letters(0), (wanted, text) => {
    const matcher = new Matcher(Buffer.from(wanted));
    const end = Buffer.from(text).findIndex((byte) => matcher.feed(byte));
    return end === (text.includes(wanted) ? text.indexOf(wanted) + wanted.length - 1 : -1);
  });
  fc.assert(property, RUNS);
});

test("the limit on instructions is exact", async () => {
  const machine = await boot("spin", { maxInstructions: 12_345 });
  expect([(await machine.run()).status, machine.instructions]).toEqual([124, 12_345]);
});

test("the last file gives the entry point", async () => {
  const second = join(folder, "second");
  writeFileSync(second, elf(mipsCode(HALT), { address: ORIGIN + 0x1000 }));
  const machine = await boot("hello", { files: [guests.hello, second] });
  expect([(await machine.run()).status, machine.output]).toEqual([0, ""]);
});

test("an added serial port is the console of a bare machine", async () => {
  const path = join(folder, "uart");
  writeFileSync(
    path,
    elf(mipsCode("lui s1,0xb800; ori t0,zero,33; sw t0,0x800(s1); lw t1,0x814(s1); spin: b spin; nop")),
  );
  const machine = await boot(path, { machine: "baremips", devices: ["ns16550 addr=0x18000800 addr_mult=4"] });
  await machine.run({ instructions: 100_000 });
  expect(machine.output).toBe("!");
});

test("repeatable machines keep step with each other", async () => {
  open.push(...(await createMachines({ machines: [specOf("spin"), { ...specOf("spin"), frequency: 50e6 }] })));
  await open[0].run({ instructions: 1_050_000 });
  // Ten whole turns of a millisecond, at half the speed.
  expect(open.map(({ instructions }) => instructions)).toEqual([1_050_000, 500_000]);
});

test.each([
  [{ memroy: 4 }, /unknown setting "memroy". Did you mean "memory"/],
  [{ memory: -1 }, /"memory" must be a whole number/],
  [{ disks: "a.img" }, /"disks" must be a list/],
  [{ script: [{ wait: "x" }] }, /"script" must be/],
])("the spec %o is refused", async (spec, message) => {
  await expect(boot("hello", spec)).rejects.toSatisfy(
    (error) => error instanceof UserError && message.test(error.message),
  );
});

test.each([
  ["empty", Buffer.alloc(0), {}, "empty is empty"],
  ["cut", elf(mipsCode("nop; nop")).subarray(0, 166), {}, "cut is truncated"],
  ["text", Buffer.from("not a kernel"), {}, "text is in no format that this machine loads"],
  ["arm", elf(mipsCode("nop"), { machine: 40 }), {}, "arm is built for ARM, but the CPU of testmips is MIPS"],
  [
    "lost",
    elf(mipsCode("nop"), { machine: 40 }),
    { machine: undefined },
    "-E with testarm, barearm, virt or versatilepb",
  ],
  ["bzImage", Buffer.from(`${"-".repeat(0x202)}HdrS`), {}, "bzImage is built for x86"],
  ["huge", elf(mipsCode("nop"), { bss: 10 << 20 }), {}, /huge is too large for RAM.*\nRaise -M by at least 7/],
])("the file %s is refused with its cause", async (name, bytes, spec, message) => {
  writeFileSync(join(folder, name), bytes);
  const error = await boot(join(folder, name), spec).catch((error) => error);
  expect(error).toBeInstanceOf(UserError);
  expect(error.message).toMatch(message);
});

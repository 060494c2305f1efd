import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Control } from "../../src/debug/control.ts";
import { MachineSubject } from "../../src/debug/machine-subject.ts";
import { Target } from "../../src/debug/target.ts";
import { createMachine } from "../../src/index.ts";
import { runCli } from "../support/cli.ts";
import { elf, HALT, mipsCode, ORIGIN, print } from "../support/programs.ts";
import { openSession } from "../support/session.ts";
import { countingSpec } from "../support/snapshots.ts";
import { scratchFolder } from "../support/tools.ts";

const cwd = scratchFolder();
const at = (name) => join(cwd, name);

const COUNT = `lui s1,0x8002; again: addiu a0,a0,1; jal store; nop; slti t1,a0,3; bne t1,zero,again; nop; b done; nop
  store: sw a0,0(s1); jr ra; nop; done: ${print("!")}; ${HALT}`;
writeFileSync(
  at("count"),
  elf(mipsCode(COUNT), { symbols: { start: ORIGIN, store: ORIGIN + 40, total: 0x8002_0000 } }),
);
/** Adds up readings of Count, and so depends on the host's clock at every turn. */
writeFileSync(at("clock"), elf(mipsCode("lui s1,0x8002; again: mfc0 t0,9; addu t1,t1,t0; b again; sw t1,0(s1)")));

const debug = (options, ...commands) =>
  runCli(["-E", "testmips", "-C", "4Kc", ...options, "count"], { cwd, input: commands.join("\n") });
const values = ({ stdout }) => [...stdout.matchAll(/^0x\w+ \((.*)\)$/gm)].map(([, value]) => Number(value));

test("breakpoints, watchpoints and steps work in both directions, and output is not repeated", async () => {
  const result = await debug(
    ["-K", "-p", "store"],
    ...[
      "p a0",
      "bt",
      "c",
      "p a0",
      "s",
      "p *total",
      "b delete 0",
      "c",
      "watch total",
      "rc",
      "p *total",
      "rc",
      "p *total",
    ],
    ...["rs 2", "p pc-start", "rs 100", "b delete 0", "c", "quit"],
  );
  expect(values(result)).toEqual([1, 2, 2, 2, 1, 12]);
  expect(result.stdout).toContain("BREAKPOINT: pc = 0x80010028 <store>");
  expect(result.stdout).toContain("#1  0x80010014 <start+0x14>");
  expect(result.stdout).toContain("as far back as the history goes");
  expect([result.stdout.match(/!/g).length, result.status]).toEqual([1, 0]);
});

test("a change in the past replaces the future, and is itself remembered", async () => {
  const commands = ["s 8", "rs 5", "a0 = 40", "put w total+4, 2+3*4", "s 3", "rs 6", "p *(total+4)", "s 6"];
  expect(values(await debug(["-V"], ...commands, "p *total", "p *(total+4)"))).toEqual([0, 40, 14]);
});

test("a wrong command gets a message, and the prompt goes on", async () => {
  const { stdout, status } = await debug(["-V"], "stpe", "p 1/0", "p (1", "dump nowhere", "put w 0x1000, 1", "p 010");
  expect(stdout).toMatch(/mean "step".*by zero.*incomplete.*symbol "nowhere".*no memory at 0x00001000.*0x8 \(8\)/s);
  expect(status).toBe(0);
});

test("-t shows calls, -i every instruction, and -s their addresses", async () => {
  const { stdout } = await debug(["-t", "-i", "-s", "vpio:log"]);
  expect(stdout.match(/<store\(\d/g)).toEqual(["<store(1", "<store(2", "<store(3"]);
  const log = readFileSync(at("log"), "utf8").trim().split("\n");
  expect([log.length, log[0]]).toEqual([34, "0x80010000 0x00010000 lui"]);
  expect(stdout.match(/8001\w{4}: /g)).toHaveLength(34);
});

test("a run on the host's clock replays to the same registers", async () => {
  const recorded = await createMachine({ machine: "testmips", files: [at("clock")], record: at("recording") });
  await recorded.run({ instructions: 50_000 });
  await recorded.close();
  const replayed = await createMachine({ replay: at("recording"), engine: "interpreter" });
  await replayed.run({ instructions: 777 });
  expect(await replayed.run()).toMatchObject({ status: 0 });
  expect([replayed.instructions, replayed.register("t1")]).toEqual([50_000, recorded.register("t1")]);
});

test("going back restores two CPUs, memory and a disk, across many checkpoints", async () => {
  writeFileSync(at("disk"), Buffer.alloc(1024));
  const machines = [{ machine: "testmips", cpus: 2, files: [at("clock")], disks: [at("disk")] }];
  const session = await openSession({ machines }, { say() {} });
  const target = await Target.of(new MachineSubject(session, session.guests[0]));
  const control = new Control(session, [target]);
  Object.assign(target.views[1].cpu, { halted: false, pc: target.views[0].cpu.pc });
  control.remember();
  const look = () => [target.views[0].register("t1"), target.views[0].word(0x8002_0000n), readFileSync(at("disk"))[0]];
  const seen = [];
  for (let i = 1; i <= 5; i++) {
    await session.advance(15_001);
    control.edit(target, () => session.guests[0].drives[0].disk.write(0, Buffer.alloc(512, i)));
    seen.unshift([target.subject.instructions, look()]);
    await new Promise((resolve) => setTimeout(resolve, 35));
  }
  await session.advance(1);
  for (const [instructions, state] of seen) {
    await control.seek(instructions - 1);
    await session.advance(1);
    expect(look()).toEqual(state);
  }
  await session.advance(35_000);
  for (const view of target.views.toReversed()) {
    const { instructions } = view.cpu;
    await control.undoInstruction(view);
    expect(view.cpu.instructions).toBe(instructions - 1);
  }
  await session.close();
});

test("a stop at a watched stack, as a trap is being taken, can be gone back through", async () => {
  const { bios } = countingSpec({ name: "pc", family: "x86" }, cwd);
  const commands = ["rsp = 0x1000", "eflags = 0x102", "watch 0xffe, 2", "c", "b delete 0", "s 3", "rs 1", "machine"];
  const result = await runCli(["-E", "pc", "-M16", "-D", "-V", "--bios", bios], { cwd, input: commands.join("\n") });
  expect(result.stdout).toMatch(/WATCHPOINT.* 3 instructions/s);
  expect([result.status, result.stderr]).toEqual([0, ""]);
});

import { readFileSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import sharp from "sharp";
import { expect, test } from "vitest";
import { runCli, startCli } from "../support/cli.ts";
import { elf, HALT, mipsCode, print, writeGuests } from "../support/programs.ts";
import { scratchFolder } from "../support/tools.ts";

const cwd = scratchFolder();
const at = (name) => join(cwd, name);
const write = (name, source) => writeFileSync(at(name), elf(mipsCode(source)));
writeGuests(cwd);

const debug = (options, ...commands) => runCli(options.split(" "), { cwd, input: commands.join("\n") });
const values = ({ stdout }) => [...stdout.matchAll(/^0x\w+ \((.*)\)$/gm)].map(([, value]) => Number(value));

test("device lists the address map, shows a device, and writes and reads a register by name", async () => {
  writeFileSync(at("arm"), elf(Buffer.alloc(4), { machine: 40, address: 0x4001_0000 }));
  const commands = [
    "device",
    "device pl031",
    "device pl031 RTCMR = 6*7",
    "device pl031 rtcmr",
    "device pl011 UARTDR=33",
  ];
  const { stdout } = await debug("-E virt -M 16 -V arm", ...commands, "device pl031 none", "device pl032");
  expect(stdout).toMatch(/^0x009010000-\w+ {2}pl031\.0$.*^0x040000000-0x040ffffff {2}RAM$.*\+0x004 RTCMR/ms);
  expect(stdout).toMatch(/rtcmr\nRTCMR = 0x2a\n.*\n!UARTDR.*\n.*\n.*no register "none".*\n.*\n.*no device "pl032"/);
});

test("tlbdump shows what the guest wrote, and screenshot what it drew", async () => {
  const entry = "lui t0,0x40; ori t0,t0,0x140; mtc0 t0,10; lui t0,0x12; ori t0,t0,0x600; mtc0 t0,2";
  write("draw", `${entry}; ori t0,zero,0x300; mtc0 t0,0; tlbwi; lui t0,0xb200; ori t1,zero,200; sb t1,4(t0); ${HALT}`);
  const commands = ["tlbdump", "tlbdump 0,r", "screenshot shot.png", "screenshot draw"];
  const { stdout } = await debug("-E testmips -C R3000 -Z 1 -K draw", ...commands);
  expect(stdout).toContain("  3: vaddr=0x00400000 asid=0x05 paddr=0x00120000 -DV-\n");
  expect(stdout).toMatch(/ 3: hi=0x00400140 lo=0x00120600\n.*would be lost/s);
  const pixels = await sharp(readFileSync(at("shot.png")))
    .removeAlpha()
    .raw()
    .toBuffer();
  expect([...pixels.subarray(0, 6)]).toEqual([0, 0, 0, 0, 200, 0]);
});

test("focus chooses a machine and a CPU, and a paused machine's CPU does not run", async () => {
  write("count", "again: b again; addiu t0,t0,1");
  const machine = (name, cpus) =>
    `machine(name("${name}") type("testmips") ncpus(${cpus}) load("count") start_paused(yes))`;
  writeFileSync(at("two.conf"), machine("a", 1) + machine("b", 2));
  const result = await debug(
    "-D @two.conf",
    ...["focus 1,1", "t0 = 50", "p t0", "focus 0", "p t0", "focus 1,0", "focus 0,0", "pause 0", "step", "focus 0,1"],
    ...["step 5", "p t0", "focus 0,0", "p t0", "pause 0", "step 3", "p t0"],
  );
  expect(values(result)).toEqual([50, 0, 2, 0, 1]);
  expect(result.stdout).toMatch(/b, cpu1.*no such CPU.*now STOPPED.*cpu0 is paused.*now RUNNING/is);
});

test("-c runs before the machine and leaves it its input, and -r shows the registers before each instruction", async () => {
  const result = await runCli(["-E", "testmips", "-c", "t7 = 77", "-c", "p t7", "echo"], { cwd, input: "hi." });
  expect(result).toMatchObject({ status: 0, stdout: "0x4d (77)\n> hi" });
  write("short", `ori t0,zero,5; addiu t0,t0,1; ${HALT}`);
  const { stdout } = await debug("-E testmips -C 4Kc -r short");
  expect(stdout.match(/(?<= t0 = )\w+/g).map(Number)).toEqual([0, 0, 5, 6]);
});

test("ninstrs reports the speed, and quiet silences the note about a limit", async () => {
  const { child, waitFor, finished } = startCli(["-E", "testmips", "-c", "ninstrs", "spin"], { cwd });
  await waitFor(/\d+ instructions, [\d.]+ million a second/, "stderr");
  child.kill();
  expect((await finished).stdout).toContain("show_nr_of_instructions = ON (was: OFF)");
  const limited = (command) => debug("-E testmips -V --max-instructions 50 spin", command, "c");
  expect((await limited("verbosity")).stderr).toContain("limit of 50");
  expect(await limited("quiet")).toMatchObject({ status: 124, stderr: "" });
});

/** Sends one packet, or a bare byte, and resolves to the next reply. */
function gdbClient(port) {
  const socket = connect(port, "127.0.0.1").setEncoding("latin1");
  const send = (data) => {
    const sum = Buffer.from(data).reduce((total, byte) => total + byte, 0) % 256;
    socket.write(data === "\x03" ? data : `$${data}#${sum.toString(16).padStart(2, "0")}`);
  };
  const ask = (data) =>
    new Promise((resolve) => {
      let text = "";
      socket.removeAllListeners("data").on("data", (chunk) => {
        text += chunk;
        if (/#..$/.test(text)) resolve(/\$(.*)#/.exec(text)[1]);
      });
      send(data);
    });
  return { send, ask };
}

test("gdb interrupts a running guest, which runs on after a detach, without breakpoints, until the next gdb", async () => {
  write("wait", `${print("a")}; wait: beq s2,zero,wait; nop; ${print("b")}; spin: b spin; nop`);
  const { waitFor, finished } = startCli(["-E", "testmips", "-C", "4Kc", "--gdb", "0", "wait"], { cwd });
  const [, port] = await waitFor(/127\.0\.0\.1:(\d+)/, "stderr");
  const first = gdbClient(port);
  first.send("c");
  await waitFor("a");
  expect(await first.ask("\x03")).toMatch(/^T02/);
  const [PC, S2] = ["22", "12"];
  expect(await first.ask(`p${PC}`)).toBe("0c000180");
  for (const packet of [`P${S2}=01000000`, "Z0,80010014,4", "D"]) expect(await first.ask(packet)).toBe("OK");
  await waitFor("ab");
  const second = gdbClient(port);
  expect(await second.ask(`p${S2}`)).toBe("01000000");
  second.send("k");
  expect((await finished).status).toBe(0);
});

/** gdb on a PC that boots from a disk, and so cannot tell from a file of its own what gdb has loaded. */
import { truncateSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { compileBare, printed, underGdb } from "../../support/gdb.ts";
import { runTool, scratchFolder } from "../../support/tools.ts";

const folder = scratchFolder();
const SOURCE = "test/system/programs/modes.S";

async function debug(triple, commands, { hasFile = true, settings = [] } = {}) {
  const flags = `-Wl,-Ttext=0x7c00${triple === "x86_64-linux-gnu" ? " -DLONG" : ""}`;
  const kernel = compileBare(triple, flags, join(folder, "kernel"), SOURCE);
  const disk = join(folder, "disk");
  runTool(`${triple}-objcopy`, ["-O", "binary", "-j", ".text", kernel, disk]);
  truncateSync(disk, 1 << 20);
  const script = commands.split(/; |\n\s*/);
  const { transcript } = await underGdb(["-E", "pc", "-d", disk], hasFile ? [kernel] : [], script, 40_000, settings);
  expect(transcript).not.toMatch(/not compatible|rejected|too long/);
  return transcript;
}

test("a 32-bit kernel has an i386's registers, and a selector brings its descriptor", async () => {
  const transcript = await debug(
    "i686-linux-gnu",
    `break protected; continue; print $pc; print sizeof $sp; set $fs = 24; stepi; print/x $bx
    set $eflags = 0x43; print $eflags; set $cr0 = 0x80000000; print/x $cr0; print $gdtr_limit
    monitor segments; monitor gdt`,
  );
  const [pc, ...values] = printed(transcript);
  expect(pc, transcript).toMatch(/^\(void \(\*\)\(\)\) 0x7c\w\w <protected>$/);
  expect(values, transcript).toEqual(["4", "0xaa55", "[ CF ZF ]", "0x11", "39"]);
  expect(transcript).toContain('Could not write register "cr0"');
  expect(transcript).toContain("fs = 0x0018 base=0x00007dfe limit=0x00000003 dpl=0 32-bit data");
  expect(transcript).toContain("0x0020: base=0x00000000 limit=0xffffffff dpl=0 64-bit code");
});

test("a 64-bit kernel has an x86-64's", async () => {
  const transcript = await debug("x86_64-linux-gnu", "break last; continue; print/x $r9; print sizeof $sp; print $pc");
  expect(printed(transcript), transcript).toEqual(["0x123456789", "8", expect.stringContaining("<last>")]);
});

test("gdb can have the 64-bit original of a kernel that was converted to 32 bits", async () => {
  const kernel = compileBare("x86_64-linux-gnu", "-Wl,-Ttext=0x7c00 -DLONG", join(folder, "wide"), SOURCE);
  runTool("objcopy", ["-O", "elf32-i386", kernel, `${kernel}32`], { stdio: "pipe" });
  const { transcript } = await underGdb(["-E", "pc", `${kernel}32`], [kernel], ["print sizeof $sp", "print $rip"]);
  expect(printed(transcript), transcript).toEqual(["8", "(void (*)()) 0x7c00 <_start>"]);
});

test("with no file, gdb follows the CPU from mode to mode, and stops under a segment's base", async () => {
  const transcript = await debug(
    "x86_64-linux-gnu",
    `break *0x7c06; break *0x7c09; continue; print/x $cs; print $ip; x/i 0x7c06; continue; print/x $ax; stepi; print/x $ax
    delete; set architecture i386:x86-64; stepi 40; print/x $r9; x/i $pc - 10`.replace("$ip", "(int)$pc"),
    { hasFile: false, settings: ["set architecture i8086"] },
  );
  expect(printed(transcript), transcript).toEqual(["0x7c0", "6", "0x1234", "0x1235", "0x123456789"]);
  expect(transcript).toMatch(/mov +\$0x1234,%ax.*movabs \$0x123456789,%r9/s);
});

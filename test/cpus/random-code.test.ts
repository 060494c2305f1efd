/** Random bytes run as code in every mode of every CPU. Nothing may throw, and both tiers must end alike. */
import { expect, test } from "vitest";
import { resetState, restoreState, saveState } from "../../src/core/state.ts";
import { ARM_MODELS } from "../../src/cpus/arm/models.ts";
import { Status, Status3000 } from "../../src/cpus/mips/bits.ts";
import { MipsCpu } from "../../src/cpus/mips/cpu.ts";
import { mipsModel } from "../../src/cpus/mips/models.ts";
import { Cr0, Cr4 } from "../../src/cpus/x86/architecture.ts";
import { pageOf, setPage } from "../../src/state/pages.ts";
import { armCpu } from "../support/arm-cpu.ts";
import { Dice } from "../support/dice.ts";
import { cpuContext, TIERS } from "../support/hardware.ts";
import { words } from "../support/programs.ts";
import { ROUNDS } from "../support/properties.ts";
import { At, Kind, Rig, Sel } from "../support/x86-cpu.ts";

/** Where each mode is entered, and the random bytes go. It is the same in virtual and physical memory. */
const CODE = 0x9000;
/** These hold the code, the data and all of the CPU's tables. */
const PAGES = Array.from({ length: 0x14 }, (_, page) => page);
const TRIALS = 25 * ROUNDS;

const register = (cpu, name) => cpu.registers.find((other) => other.name === name);

function set(cpu, values) {
  for (const [name, value] of Object.entries(values)) register(cpu, name).write(BigInt(value));
}

function mips(name, status, bigEndian = false) {
  const TLBWI = 0x4200_0002;
  return (tier) => {
    const context = cpuContext({ ...TIERS[tier], ramMiB: 1 });
    const cpu = new MipsCpu(context, { model: mipsModel(name), bigEndian });
    resetState(cpu);
    context.ram.write(0x1000, words([TLBWI], bigEndian));
    const page = name === "R3000" ? { entryhi: CODE, entrylo0: CODE | 0x700 } : { pagemask: 0x1f_e000, entrylo0: 0x1f };
    set(cpu, { status: 0, index: 0, entryhi: 0, ...page, pc: 0xffff_ffff_8000_1000n });
    cpu.run(1);
    set(cpu, { status: status | Status.CU1, pc: CODE });
    return { cpu, ram: context.ram, general: cpu.registers.slice(1, 32) };
  };
}

function arm(model, cpsr, { paging = false, bigEndian = undefined } = {}) {
  const [TABLE, FULL_ACCESS_SECTION] = [0x1_0000, 0xc02];
  // TTBR0 from r0, DACR from r1, and then SCTLR.M.
  const startPaging = [0xee02_0f10, 0xee03_1f10, 0xee11_2f10, 0xe382_2001, 0xee01_2f10];
  const CPACR_FROM_R3 = 0xee01_3f50;
  return (tier) => {
    const prologue = [...(paging ? startPaging : []), ...(/Cortex|ARM11/.test(model) ? [CPACR_FROM_R3] : [])];
    const { cpu, context, put } = armCpu(prologue, { model, tier, bigEndian });
    put(TABLE, [FULL_ACCESS_SECTION]);
    set(cpu, { r0: TABLE, r1: 1, r3: 0xf0_0000 });
    cpu.run(prologue.length);
    register(cpu, "fpexc")?.write(1n << 30n);
    set(cpu, { cpsr, pc: CODE });
    return { cpu, ram: context.ram, general: cpu.registers.slice(0, 15) };
  };
}

function x86(bits, cpl, enter = (rig) => set(rig.cpu, { rip: CODE })) {
  return (tier) => {
    const rig = new Rig(bits, { cpl, tier });
    enter(rig);
    return { cpu: rig.cpu, ram: rig.context.ram, general: rig.cpu.registers.slice(0, 16) };
  };
}

const byRunning = (listing, count) => (rig) => {
  rig.segment(Sel.spare, Kind.code, { flags: 0, limit: 0xffff });
  rig.load(listing);
  rig.cpu.run(count);
};

const withPaging = (cr4, entries) => (rig) => {
  for (const [index, entry] of entries.entries()) rig.bus.write(At.tables + 0x1000 * index, 4, entry);
  set(rig.cpu, { cr3: At.tables, cr4: cr4 | Cr4.OSFXSR, cr0: (Cr0.PE | Cr0.PG) >>> 0, rip: CODE });
};

const [SUPERVISOR, USER, WIDE] = [1 << 3, 2 << 3, Status.KX | Status.SX | Status.UX | Status.FR];
const Psr = { usr: 0x10, fiq: 0x11, svc: 0x13, thumb: 0x20, bigEndian: 0x200, itBlock: 0x0600_1c00 };
const LARGE_PAGE = 0x87;

const MODES = {
  "R3000 kernel": mips("R3000", 0),
  "R3000 user, big-endian": mips("R3000", Status3000.KUc, true),
  "R3000 with its cache isolated": mips("R3000", Status3000.IsC),
  "R4400 32-bit kernel, big-endian": mips("R4400", 0, true),
  "R4400 64-bit supervisor": mips("R4400", SUPERVISOR | WIDE),
  "24Kf kernel": mips("24Kf", 0),
  "24Kf handling an exception": mips("24Kf", Status.EXL),
  "24Kf handling an error": mips("24Kf", Status.ERL),
  "24Kf user": mips("24Kf", USER),
  "5KEf 64-bit kernel": mips("5KEf", WIDE),
  "5KEf 64-bit user, big-endian": mips("5KEf", USER | WIDE, true),
  "5KEf 32-bit user": mips("5KEf", USER),
  ...Object.fromEntries(ARM_MODELS.map(({ name }) => [`${name} supervisor`, arm(name, Psr.svc)])),
  "ARM926 Thumb, BE-32": arm("ARM926", Psr.svc | Psr.thumb, { bigEndian: "BE-32" }),
  "ARM926 user, paged": arm("ARM926", Psr.usr, { paging: true }),
  "Cortex-A15 FIQ, BE-8": arm("Cortex-A15", Psr.fiq | Psr.bigEndian),
  "Cortex-A15 user, paged": arm("Cortex-A15", Psr.usr, { paging: true }),
  "Cortex-A15 Thumb": arm("Cortex-A15", Psr.svc | Psr.thumb),
  "Cortex-A15 Thumb user, in an IT block": arm("Cortex-A15", Psr.usr | Psr.thumb | Psr.itBlock),
  "x86 real mode": x86(16, 0),
  "x86 16-bit protected mode": x86(32, 0, byRunning("ea 00900000 4800", 1)),
  "x86 virtual-8086 mode": x86(
    32,
    0,
    byRunning("6a00 6a00 6a00 6a00 6a00 6800700000 6802300200 6a00 6800900000 cf", 10),
  ),
  "x86 32-bit ring 0": x86(32, 0),
  "x86 32-bit ring 0, PAE": x86(32, 0, withPaging(Cr4.PAE, [(At.tables + 0x1000) | 1, LARGE_PAGE])),
  "x86 32-bit ring 3, paged": x86(32, 3, withPaging(Cr4.PSE, [LARGE_PAGE])),
  "x86 compatibility mode": x86(64, 0, byRunning("ff2d00000000 00900000 0800", 1)),
  "x86 64-bit ring 0": x86(64, 0),
  "x86 64-bit ring 3": x86(64, 3),
};

/** Returns a function that runs some code from the state that the CPU has now, and gives the state afterwards. */
function runnerOf({ cpu, ram, general }) {
  const state = saveState(cpu);
  const pages = PAGES.map((page) => pageOf(ram, page).slice());
  const codePage = pages[CODE >> 12];
  const restore = () => {
    for (const page of ram.takeDirtyPages(0, ram.size)) setPage(ram, page, pages[page] ?? new Uint8Array(4096));
    setPage(ram, CODE >> 12, codePage);
  };
  return (code, values) => {
    codePage.set(code);
    restore();
    cpu.engine.instructions = 0;
    restoreState(cpu, state);
    for (const [index, each] of general.entries()) each.write(BigInt.asUintN(each.bits, values[index]));
    const ran = cpu.run(12);
    return `${ran} ${cpu.registers.map((each) => `${each.name}=${each.read().toString(16)}`).join(" ")}`;
  };
}

test.each(Object.keys(MODES))("%s runs random bytes alike in both tiers", (mode) => {
  const rigs = [MODES[mode]("interpreter"), MODES[mode]("compiled")];
  for (const { cpu } of rigs) expect(cpu.physicalAddress(cpu.pc)).toBe(CODE);
  const [interpret, compile] = rigs.map(runnerOf);
  const dice = new Dice(Object.keys(MODES).indexOf(mode) + 1);
  for (let trial = 0; trial < TRIALS; trial++) {
    const code = Buffer.alloc(48);
    dice.fill(code);
    const values = Array.from({ length: 32 }, () =>
      dice.oneIn(3) ? dice.integer(64) : BigInt(CODE + 4 * dice.below(1024)),
    );
    const expected = interpret(code, values);
    for (let run = 0; run < 3; run++) expect(compile(code, values), code.toString("hex")).toBe(expected);
  }
  expect(rigs[0].cpu.statistics.blocksTranslated).toBeGreaterThanOrEqual(TRIALS);
  expect(rigs[1].cpu.statistics.regionsCompiled).toBeGreaterThan(0);
});

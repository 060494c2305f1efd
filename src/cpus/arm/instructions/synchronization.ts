/** A3.4 and A3.8.3: exclusive accesses, swaps and barriers. CPUs take turns, so a barrier has nothing to do. */
import { Access } from "../../../dyntrans/index.ts";
import { Sctlr } from "../cp15.ts";
import type { Decoder, Width } from "../decoder.ts";
import { type AnyFields, type Instruction, instruction } from "../instruction.ts";
import { Feature } from "../models.ts";
import { OPEN_ACCESS } from "../registers.ts";

type Size = Width | "pair";

const V6 = { needs: Feature.V6 };
const V6K = { needs: Feature.V6K };

function loadExclusive(cpu: Decoder, size: Size, { t, u = t | 1, n, i = 0 }: AnyFields): void {
  const address = cpu.get(n).add(4 * i);
  if (size === "pair") cpu.requireAlignment(address, 8, Access.Read);
  const first = cpu.load(size === "pair" ? "i32" : size, address, 0, true);
  const second = size === "pair" ? cpu.load("i32", address, 4, true) : undefined;
  cpu.ir.set(cpu.core.regs.exclusive, address);
  cpu.set(t, first);
  if (second) cpu.set(u, second);
}

function storeExclusive(cpu: Decoder, size: Size, { d, t, u = t | 1, n, i = 0 }: AnyFields): void {
  const { ir } = cpu;
  const { exclusive } = cpu.core.regs;
  const address = cpu.get(n).add(4 * i);
  const marked = ir.get(exclusive);
  ir.if(marked.eq(address), () => {
    cpu.store(size === "pair" ? "i32" : size, address, 0, cpu.get(t), true);
    if (size === "pair") cpu.store("i32", address, 4, cpu.get(u), true);
  });
  const failed = marked.ne(address);
  ir.set(exclusive, OPEN_ACCESS);
  cpu.set(d, failed);
}

function exclusives(suffix: string, size: Size, arm: string, thumb: string): Instruction[] {
  const second = size === "pair" ? "uuuu" : "1111";
  const registers = (isThumb: boolean): string => (size === "pair" && isThumb ? "{t}, {u}" : "{t}");
  return [
    ...instruction<string, string>(
      (_, place) => `ldrex${suffix}{c} ${registers(place.thumb)}, [{n}]`,
      { arm: `00011 ${arm} 1 nnnn tttt 1111 1001 1111`, thumb: `111010001101 nnnn tttt ${second} 01 ${thumb} 1111` },
      (cpu, fields) => loadExclusive(cpu, size, fields),
      V6K,
    ),
    ...instruction<string, string>(
      (_, place) => `strex${suffix}{c} {d}, ${registers(place.thumb)}, [{n}]`,
      { arm: `00011 ${arm} 0 nnnn dddd 1111 1001 tttt`, thumb: `111010001100 nnnn tttt ${second} 01 ${thumb} dddd` },
      (cpu, fields) => storeExclusive(cpu, size, fields),
      V6K,
    ),
  ];
}

const BARRIER_OPTIONS = "#0 oshld oshst osh #4 nshld unst un #8 ishld ishst ish #12 ld st sy".split(" ");

function barrier(name: string, op: string): Instruction[] {
  return instruction<string, string>(
    ({ o }: AnyFields) => `${name}{c} ${name === "isb" && o !== 15 ? `#${o}` : BARRIER_OPTIONS[o]}`,
    { arm: `1111 01010111 1111 1111 0000 ${op} oooo`, thumb: `111100111011 1111 10001111 ${op} oooo` },
    () => {},
    { needs: Feature.V7 },
  );
}

export const synchronization = [
  instruction(
    ({ i }) => `ldrex{c} {t}, [{n}${i ? ", #{i:x4}" : ""}]`,
    { arm: "00011001 nnnn tttt 1111 1001 1111", thumb: "111010000101 nnnn tttt 1111 iiiiiiii" },
    (cpu, fields) => loadExclusive(cpu, "i32", fields),
    V6,
  ),
  instruction(
    ({ i }) => `strex{c} {d}, {t}, [{n}${i ? ", #{i:x4}" : ""}]`,
    { arm: "00011000 nnnn dddd 1111 1001 tttt", thumb: "111010000100 nnnn tttt dddd iiiiiiii" },
    (cpu, fields) => storeExclusive(cpu, "i32", fields),
    V6,
  ),
  exclusives("b", "u8", "10", "00"),
  exclusives("h", "u16", "11", "01"),
  exclusives("d", "pair", "01", "11"),
  instruction(
    "clrex{c}",
    { arm: "1111 01010111 1111 1111 0000 0001 1111", thumb: "111100111011 1111 10001111 0010 1111" },
    ({ ir, core }) => ir.set(core.regs.exclusive, OPEN_ACCESS),
    V6K,
  ),

  instruction(
    ({ B }) => `swp${B ? "b" : ""}{c} {t}, {m}, [{n}]`,
    { arm: "00010 B 00 nnnn tttt 0000 1001 mmmm" },
    (cpu, { t, m, n, B }) => {
      if (cpu.has(Feature.Multiprocessing)) {
        cpu.ir.rarely(cpu.ir.get(cpu.core.cp15.sctlr).and(Sctlr.SW).eq(0), () => cpu.undefined());
      }
      const old = cpu.load(B ? "u8" : "i32", cpu.get(n), 0, !cpu.strictAlignment);
      cpu.store(B ? "u8" : "i32", cpu.get(n), 0, cpu.get(m), true);
      cpu.set(t, old);
    },
  ),

  barrier("dsb", "0100"),
  barrier("dmb", "0101"),
  barrier("isb", "0110"),
];

/** A7.7: loads and stores of elements and structures. */
import { Access, type I32, type V128 } from "../../../dyntrans/index.ts";
import type { Decoder } from "../decoder.ts";
import type { AnyFields, Instruction } from "../instruction.ts";
import { PC, SP } from "../psr.ts";
import { D } from "../vfp/operands.ts";
import { binary, lanesOf, laneWidth, neon, readVector, writeVector } from "./form.ts";

/** What an encoding says to transfer. */
interface Transfer {
  /** The size of an element. */
  readonly bytes: number;
  /** The registers, as distances from d. */
  readonly registers: readonly number[];
  /** What the address must be a multiple of. */
  readonly alignment: number;
  /** How many bytes of memory it covers. */
  readonly length: number;
  /** How a register is followed in the list. */
  readonly suffix: string;
  run(cpu: Decoder, access: Access, registers: number[], base: I32): void;
}

/** Gives nothing for an undefined encoding. `members` is the number in the name: the elements of a structure. */
type Decode = (members: number, fields: AnyFields) => Transfer | undefined;

const spaced = (count: number, step: number): number[] => Array.from({ length: count }, (_, index) => index * step);

function listOf(registers: readonly number[], suffix: string): string {
  const names = registers.map((number) => `d${number}${suffix}`);
  const consecutive = registers[registers.length - 1] - registers[0] === registers.length - 1;
  const isRange = names.length > 1 && consecutive && !/\d/.test(suffix);
  return isRange ? `${names[0]}-${names[names.length - 1]}` : names.join(",");
}

function structure(access: Access, members: number, bits: string, decode: Decode): Instruction[] {
  const name = `${access === Access.Read ? "vld" : "vst"}${members}`;
  const rest = `${bits[0]}D${Number(access === Access.Read)}0 nnnn dddd${bits.slice(1)} mmmm`;
  const registersOf = (fields: AnyFields, { registers }: Transfer): number[] =>
    registers.map((distance) => D.number(fields, "d") + distance);

  const syntax = (fields: AnyFields): string => {
    const transfer = decode(members, fields);
    if (!transfer) return `${name}{c} <undefined>`;
    const { bytes, alignment, suffix } = transfer;
    const step = fields.m === PC ? "" : fields.m === SP ? "!" : ", {m}";
    const address = `[{n}${alignment > 1 ? ` :${8 * alignment}` : ""}]${step}`;
    return `${name}{c}.${8 * bytes} {${listOf(registersOf(fields, transfer), suffix)}}, ${address}`;
  };

  return neon(syntax, { arm: `1111 0100 ${rest}`, thumb: `1111 1001 ${rest}` }, (cpu, fields) => {
    const { n, m } = fields;
    const transfer = decode(members, fields);
    if (!transfer || n === PC || !registersOf(fields, transfer).every((number) => D.exists(cpu, number))) {
      cpu.undefined();
      return;
    }
    const base = cpu.get(n);
    const alignment = Math.max(transfer.alignment, cpu.strictAlignment ? transfer.bytes : 1);
    if (alignment > 1) cpu.requireAlignment(base, alignment, access);
    transfer.run(cpu, access, registersOf(fields, transfer), base);
    if (m !== PC) cpu.set(n, base.add(m === SP ? transfer.length : cpu.get(m)));
  });
}

/** Rearranges the bytes of one or two vectors. Byte n of the results is their byte `source[n]`. */
function gather(cpu: Decoder, vectors: V128[], source: readonly number[]): V128[] {
  if (source.every((from, to) => from === to)) return vectors;
  const [first, second] = vectors;
  return vectors.map((_, index) => lanesOf(cpu, 8).permute(first, second, (byte) => source[16 * index + byte] ?? 0));
}

/** For each byte of memory, where it is in the row of the registers. Each member has a run of them to itself. */
function interleaving(cpu: Decoder, members: number, bytes: number, length: number): number[] {
  return Array.from({ length }, (_, address) => {
    const element = Math.floor(address / bytes);
    const byte = cpu.bigEndianData ? bytes - 1 - (address % bytes) : address % bytes;
    return (element % members) * (length / members) + Math.floor(element / members) * bytes + byte;
  });
}

function moveWhole(cpu: Decoder, access: Access, registers: number[], base: I32, places: number[]): void {
  const { ir } = cpu;
  const pairs = [registers.slice(0, 2), registers.slice(2)].filter((pair) => pair.length > 0);
  if (access === Access.Read) {
    const loaded = pairs.map(
      (pair, index): V128 =>
        pair.length === 2 ? ir.load("v128", base, 16 * index) : ir.op("f64x2.splat", ir.load("f64", base, 16 * index)),
    );
    const addresses = places.map((_, place) => places.indexOf(place));
    for (const [index, value] of gather(cpu, loaded, addresses).entries()) {
      const [low, high] = pairs[index];
      writeVector(cpu, low, high === low + 1, value);
      if (high > low + 1) writeVector(cpu, high, false, value, 1);
    }
    return;
  }
  const held = pairs.map(([low, high]): V128 => {
    const value = readVector(cpu, low, high === low + 1);
    return high > low + 1 ? ir.op("f64x2.replace_lane 1", value, D.get(cpu, high)) : value;
  });
  for (const [index, value] of gather(cpu, held, places).entries()) {
    if (pairs[index].length === 2) ir.store("v128", base, 16 * index, value);
    else ir.store("f64", base, 16 * index, ir.op("f64x2.extract_lane 0", value));
  }
}

function multiple(registers: number[]): Decode {
  const length = 8 * registers.length;
  return (members, { z, a }) => {
    const bytes = 1 << z;
    const alignment = a === 0 ? 1 : 4 << a;
    if (length % alignment !== 0 || (bytes === 8 && members > 1)) return undefined;
    const run: Transfer["run"] = (cpu, access, numbers, base) =>
      moveWhole(cpu, access, numbers, base, interleaving(cpu, members, bytes, length));
    return { bytes, registers, alignment, length, suffix: "", run };
  };
}

function loadElements(cpu: Decoder, base: I32, bytes: number, count: number): I32[] {
  return spaced(count, bytes).map((offset) => cpu.load(laneWidth(8 * bytes), base, offset));
}

/** Field x holds, from the top: the lane, whether registers are two apart (unless for bytes), and the alignment. */
function oneLane(size: number): Decode {
  const bytes = 1 << size;
  return (members, { x }) => {
    const lane = x >> (size + 1);
    const step = size > 0 && x & bytes ? 2 : 1;
    const length = members * bytes;
    // For words there are two bits, and each number of members has its own use of them.
    const forWords = [{ 3: 4 }, { 1: 8 }, {}, { 1: 8, 2: 16 }][members - 1] as Record<number, number>;
    const code = x & (bytes === 4 ? 3 : 1);
    const alignment = code === 0 ? 1 : bytes === 4 ? forWords[code] : members !== 3 && length > 1 && length;
    if (!alignment || (members === 1 && step === 2)) return undefined;
    const run: Transfer["run"] = (cpu, access, numbers, base) => {
      const width = laneWidth(8 * bytes);
      const loaded = access === Access.Read && loadElements(cpu, base, bytes, members);
      for (const [index, number] of numbers.entries()) {
        const place = D.address(cpu, number) + lane * bytes;
        if (loaded) cpu.ir.poke(width, place, 0, loaded[index]);
        else cpu.store(width, base, index * bytes, cpu.ir.peek(width, place, 0));
      }
    };
    return { bytes, registers: spaced(members, step), alignment, length, suffix: `[${lane}]`, run };
  };
}

const allLanes: Decode = (members, { z, T, a }) => {
  const bytes = Math.min(1 << z, 4);
  const length = members * bytes;
  if (z === 3 ? members !== 4 || !a : a && (members === 3 || length === 1)) return undefined;
  const alignment = !a ? 1 : z === 2 ? Math.min(length, 8) : length;
  const run: Transfer["run"] = (cpu, _, numbers, base) => {
    const vectors = loadElements(cpu, base, bytes, members).map((element) => lanesOf(cpu, 8 * bytes).splat(element));
    if (members === 1) writeVector(cpu, numbers[0], T === 1, vectors[0]);
    else for (const [index, number] of numbers.entries()) writeVector(cpu, number, false, vectors[index]);
  };
  const registers = members === 1 ? spaced(1 + T, 1) : spaced(members, 1 + T);
  return { bytes, registers, alignment, length, suffix: "[]", run };
};

/** By the `type` field: the members of a structure, the number of registers, and their spacing. */
const MULTIPLE = [
  [4, 4, 1],
  [4, 4, 2],
  [1, 4, 1],
  [2, 4, 1],
  [3, 3, 1],
  [3, 3, 2],
  [1, 3, 1],
  [1, 1, 1],
  [2, 2, 1],
  [2, 2, 2],
  [1, 2, 1],
];
const MEMBERS = [1, 2, 3, 4];

export const structures = [
  ...[Access.Read, Access.Write].flatMap((access) => [
    ...MULTIPLE.map(([members, count, step], type) =>
      structure(access, members, `0 ${binary(type, 4)} zz aa`, multiple(spaced(count, step))),
    ),
    ...MEMBERS.flatMap((members) =>
      [0, 1, 2].map((size) => structure(access, members, `1 ${binary(4 * size + members - 1, 4)} xxxx`, oneLane(size))),
    ),
  ]),
  ...MEMBERS.map((members) => structure(Access.Read, members, `1 11${binary(members - 1, 2)} zz T a`, allLanes)),
];

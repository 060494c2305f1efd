/** Intel syntax, as binutils writes it. */
import { hex, joinWords } from "../../../core/bits.ts";
import type { Disassembly } from "../../../core/cpu.ts";
import { Gpr, Seg } from "../interface.ts";
import { type ByteSource, Decoder, MAX_INSTRUCTION_LENGTH, NONE, type OpcodeMaps, Prefix, RIP } from "./decoder.ts";
import { type Instruction, Trait } from "./instruction.ts";
import { Bank, type Operand, Place } from "./operand.ts";

const WORD_NAMES = ["ax", "cx", "dx", "bx", "sp", "bp", "si", "di"];
const SIZE_NAMES: Readonly<Record<number, string | undefined>> = {
  1: "BYTE",
  2: "WORD",
  4: "DWORD",
  6: "FWORD",
  8: "QWORD",
  10: "TBYTE",
  16: "XMMWORD",
};

/** What the immediate of an SSE comparison asks for. It is written as part of the mnemonic. */
const PREDICATES = ["eq", "lt", "le", "unord", "neq", "nlt", "nle", "ord"];

export function gprName(register: number, size: number): string {
  if (register >= 8) return `r${register}${{ 1: "b", 2: "w", 4: "d" }[size] ?? ""}`;
  const name = WORD_NAMES[register];
  if (size === 1) return `${name.replace("x", "")}l`;
  return `${{ 4: "e", 8: "r" }[size] ?? ""}${name}`;
}

export function segmentName(segment: Seg): string {
  return Seg[segment].toLowerCase();
}

/** @param ip The instruction's offset in its segment, which relative jumps are shown from. */
export function disassemble(maps: OpcodeMaps, bytes: Uint8Array, ip: bigint, codeSize: number): Disassembly {
  const decoder = new Decoder(maps);
  const source: ByteSource & { length: number } = {
    length: 0,
    u8: () => bytes[source.length++] ?? 0,
    i32: () => source.u8() | (source.u8() << 8) | (source.u8() << 16) | (source.u8() << 24),
  };
  const instruction = decoder.decode(source, codeSize);
  const { length } = source;
  if (!instruction || length > Math.min(bytes.length, MAX_INSTRUCTION_LENGTH)) return { text: "(bad)", length: 1 };
  return { text: new Printer(decoder, instruction, ip + BigInt(length)).text(), length };
}

function unsigned(value: number | bigint, size: number): string {
  return hex(BigInt.asUintN(8 * size, BigInt(value)));
}

class Printer {
  constructor(
    private readonly fields: Decoder,
    private readonly instruction: Instruction,
    private readonly next: bigint,
  ) {}

  text(): string {
    const { fields } = this;
    const { mnemonics, operands, traits } = this.instruction;
    const size = traits & Trait.NamedByAddressSize ? fields.addressSize : fields.operandSize;
    const name = mnemonics[Math.log2(size) - 1] ?? mnemonics[mnemonics.length - 1];
    const predicate = /^cmp[ps][sd]$/.test(name) ? PREDICATES[fields.immediate] : undefined;
    const mnemonic = predicate ? name.replace("cmp", `cmp${predicate}`) : name;
    const list = operands
      .slice(0, predicate ? 2 : undefined)
      .map((operand, position) => this.operand(operand, position))
      .join(",");
    const target =
      fields.inMemory && fields.base === RIP ? `# ${unsigned(this.next + BigInt(fields.displacement), 8)}` : "";
    return [fields.lock ? "lock" : "", this.repeat(mnemonic), mnemonic, list, target].filter(Boolean).join(" ");
  }

  private repeat(mnemonic: string): string {
    const isString = this.instruction.operands.some(({ place }) => place >= Place.Source);
    if (!isString || !this.fields.repeat) return "";
    if (this.fields.repeat === Prefix.RepeatWhileNotEqual) return "repnz";
    return mnemonic === "cmps" || mnemonic === "scas" ? "repz" : "rep";
  }

  private operand(operand: Operand, position: number): string {
    const { fields } = this;
    const size = fields.sizeOf(operand);
    const pointer = SIZE_NAMES[size] ? `${SIZE_NAMES[size]} PTR ` : "";
    switch (operand.place) {
      case Place.One:
        return "1";
      case Place.Immediate:
        if (position > 0 && this.instruction.operands[0].place === Place.Immediate) return hex(fields.extra);
        return unsigned(joinWords(fields.immediate, fields.extra), size);
      case Place.Relative:
        return unsigned(this.next + BigInt(fields.immediate), fields.operandSize);
      case Place.FarPointer:
        return `${hex(fields.extra)}:${unsigned(fields.immediate, fields.operandSize)}`;
      case Place.Absolute:
        return `${segmentName(fields.segment)}:${unsigned(joinWords(fields.displacement, fields.extra), fields.addressSize)}`;
      case Place.Table:
        return `${pointer}${segmentName(fields.segment)}:[${gprName(Gpr.BX, fields.addressSize)}]`;
      case Place.Source:
        return `${pointer}${segmentName(fields.segment)}:[${gprName(Gpr.SI, fields.addressSize)}]`;
      case Place.Destination:
        return `${pointer}es:[${gprName(Gpr.DI, fields.addressSize)}]`;
      default:
        return fields.isMemory(operand) ? pointer + this.address() : this.register(operand, size);
    }
  }

  private register(operand: Operand, size: number): string {
    const number = this.fields.registerOf(operand);
    switch (operand.bank) {
      case Bank.General:
        return this.fields.isHighByte(number, size) ? `${WORD_NAMES[number - 4][0]}h` : gprName(number, size);
      case Bank.Segment:
        return number <= Seg.GS ? segmentName(number) : "?";
      case Bank.Float:
        return operand.place === Place.Fixed ? "st" : `st(${number})`;
      default:
        return `${{ [Bank.Control]: "cr", [Bank.Debug]: "dr", [Bank.Mmx]: "mm", [Bank.Xmm]: "xmm" }[operand.bank]}${number}`;
    }
  }

  private address(): string {
    const { base, index, scale, displacement, addressSize, segment, override, modRm } = this.fields;
    if (base === NONE && index === NONE) return `${segmentName(segment)}:${unsigned(displacement, addressSize)}`;
    const terms: string[] = [];
    if (base === RIP) terms.push(addressSize === 8 ? "rip" : "eip");
    else if (base !== NONE) terms.push(gprName(base, addressSize));
    if (index !== NONE) terms.push(gprName(index, addressSize) + (addressSize === 2 ? "" : `*${1 << scale}`));
    const hasDisplacement = modRm >= 0x40 || base === NONE || base === RIP;
    const offset = hasDisplacement ? `${displacement < 0 ? "-" : "+"}${hex(Math.abs(displacement))}` : "";
    return `${override === NONE ? "" : `${segmentName(segment)}:`}[${terms.join("+")}${offset}]`;
  }
}

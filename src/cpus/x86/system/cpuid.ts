/** What the CPU says of itself (Intel SDM 2, "CPUID"): the x86-64-v2 level, and nothing that is not implemented. */
import { KiB, MiB } from "../../../core/bits.ts";
import { LINEAR_ADDRESS_BITS, PHYSICAL_ADDRESS_BITS } from "../architecture.ts";
import type { X86Cpu } from "../cpu.ts";

/** EAX, EBX, ECX and EDX. */
type Leaf = readonly number[];

/** Family 6, model 0x1a: the first with SSE4.2. */
export const SIGNATURE = 0x0001_06a5;

/** C libraries read the feature bits only of vendors they know. */
const VENDOR = "GenuineIntel";
const BRAND = "gxemul-ts x86-64-v2 CPU";
const LAST_BASIC_LEAF = 0x16;
const EXTENDED = 0x8000_0000;
const LAST_EXTENDED_LEAF = EXTENDED + 8;
/** The clock of the local APIC's timer, which leaf 0x15 calls the crystal. */
const CRYSTAL_MEGAHERTZ = 1000;
const LINE_BYTES = 64;
const APIC_ENABLED = 1 << 11;

function features(positions: Readonly<Record<string, number>>): number {
  return Object.values(positions).reduce((all, position) => all | (1 << position), 0);
}

const APIC = features({ APIC: 9 });
const SEVERAL_CORES = features({ HTT: 28 });
const BASIC_EDX =
  features({ FPU: 0, DE: 2, PSE: 3, TSC: 4, MSR: 5, PAE: 6, CX8: 8, SEP: 11, MTRR: 12, PGE: 13, CMOV: 15 }) |
  features({ PAT: 16, PSE36: 17, CLFSH: 19, MMX: 23, FXSR: 24, SSE: 25, SSE2: 26 });
const BASIC_ECX = features({ SSE3: 0, SSSE3: 9, CX16: 13, SSE4_1: 19, SSE4_2: 20, POPCNT: 23, HYPERVISOR: 31 });
const POWER_EAX = features({ ARAT: 2 });
const STRUCTURED_EBX = features({ TSC_ADJUST: 1, ERMS: 9 });
const STRUCTURED_EDX = features({ SERIALIZE: 14, IBRS_IBPB: 26, ARCH_CAPABILITIES: 29 });
const SPECULATION_EDX = features({ BHI_CTRL: 4 });
const EXTENDED_ECX = features({ LAHF: 0, PREFETCHW: 8 });
const EXTENDED_EDX = features({ SYSCALL: 11, NX: 20, RDTSCP: 27, LM: 29 });
const INVARIANT_TSC = features({ INVARIANT_TSC: 8 });

/** No cache is modelled, but C libraries divide by these sizes. Types 1 to 3 are data, instructions and both. */
const CACHES = [
  { level: 1, type: 1, bytes: 32 * KiB },
  { level: 1, type: 2, bytes: 32 * KiB },
  { level: 2, type: 3, bytes: 256 * KiB },
  { level: 3, type: 3, bytes: 8 * MiB },
];
const WAYS = 8;
/** Leaf 2: one round, with the one descriptor that says to look at leaf 4. */
const SEE_LEAF_4 = 0xff01;

function words(text: string, count: number): number[] {
  const bytes = new Uint8Array(4 * count);
  new TextEncoder().encodeInto(text, bytes);
  return [...new Int32Array(bytes.buffer)];
}

function describeCache(index: number, cores: number): Leaf {
  const SELF_INITIALIZING = 1 << 8;
  if (index >= CACHES.length) return [];
  const { level, type, bytes } = CACHES[index];
  return [
    type | (level << 5) | SELF_INITIALIZING | ((cores - 1) << 26),
    ((WAYS - 1) << 22) | (LINE_BYTES - 1),
    bytes / WAYS / LINE_BYTES - 1,
  ];
}

/** Registers that are left out are zero. */
export function cpuid(cpu: X86Cpu, leaf: number, subleaf: number): Leaf {
  const { megahertz } = cpu.msrs;
  const cores = cpu.cpuCount;
  switch (leaf) {
    case 0: {
      const [ebx, edx, ecx] = words(VENDOR, 3);
      return [LAST_BASIC_LEAF, ebx, ecx, edx];
    }
    case 1: {
      const apic = (cpu.interruptSource.baseMsr ?? 0) & APIC_ENABLED ? APIC : 0;
      const identity = (cpu.index << 24) | (cores << 16) | ((LINE_BYTES / 8) << 8);
      return [SIGNATURE, identity, BASIC_ECX, BASIC_EDX | apic | (cores > 1 ? SEVERAL_CORES : 0)];
    }
    case 2:
      return [SEE_LEAF_4];
    case 4:
      return describeCache(subleaf, cores);
    case 6:
      return [POWER_EAX];
    case 7:
      return [[2, STRUCTURED_EBX, 0, STRUCTURED_EDX], [], [0, 0, 0, SPECULATION_EDX]][subleaf] ?? [];
    case 0x15:
      return [CRYSTAL_MEGAHERTZ, megahertz, CRYSTAL_MEGAHERTZ * 1e6];
    case 0x16:
      return [megahertz, megahertz, CRYSTAL_MEGAHERTZ];
    case EXTENDED:
      return [LAST_EXTENDED_LEAF];
    case EXTENDED + 1:
      return [0, 0, EXTENDED_ECX, EXTENDED_EDX];
    case EXTENDED + 2:
    case EXTENDED + 3:
    case EXTENDED + 4:
      return words(BRAND.slice(16 * (leaf - EXTENDED - 2)), 4);
    case EXTENDED + 6: {
      const EIGHT_WAYS = 6;
      return [0, 0, ((CACHES[2].bytes / KiB) << 16) | (EIGHT_WAYS << 12) | LINE_BYTES];
    }
    case EXTENDED + 7:
      return [0, 0, 0, INVARIANT_TSC];
    case EXTENDED + 8:
      return [(LINEAR_ADDRESS_BITS << 8) | PHYSICAL_ADDRESS_BITS];
    default:
      return [];
  }
}

/**
 * Students' compilers emit no unwinding tables, and often no frame pointer. So a backtrace is made of the words on the
 * stack that point just past a call, preferring at each step a call to the function that the last frame is in.
 */
import { KiB } from "../../core/bits.ts";
import { MOST_CALLERS } from "../crash.ts";
import type { Crash, Locator } from "../interface.ts";
import type { CallSite } from "./abi/abi.ts";
import type { Kernel } from "./kernel.ts";
import { Protection } from "./memory/address-space.ts";
import type { UserMemory } from "./memory/user-memory.ts";

const SCANNED_BYTES = 64 * KiB;
/** It leaves its return addresses all over the stack, as it binds each function. */
const DYNAMIC_LINKER = /[\\/]ld[-.][^\\/]*$/;
const LONGEST_INSTRUCTION = 16;

interface Candidate extends CallSite {
  readonly address: number;
}

function candidatesOf({ abi }: Kernel, memory: UserMemory): Candidate[] {
  const { space } = memory;
  const words = abi.link === undefined ? [] : [abi.link];
  const start = abi.sp - (abi.sp % abi.wordSize);
  for (let offset = 0; offset < SCANNED_BYTES; offset += abi.wordSize) {
    if (space.regionAt(start + offset)?.protection) words.push(memory.word(start + offset));
  }
  return words.flatMap((address) => {
    const region = space.regionAt(address - 8);
    if (!region?.file || !(region.protection & Protection.Execute) || address > region.end) return [];
    if (DYNAMIC_LINKER.test(region.file.path)) return [];
    const site = abi.callBefore(address, memory.read(address - 8, 8));
    return site ? [{ ...site, address: abi.cpu.family === "arm" ? address - (address % 2) : address }] : [];
  });
}

function callersOf(kernel: Kernel, memory: UserMemory, locate: Locator): bigint[] {
  const callers: bigint[] = [];
  let candidates = candidatesOf(kernel, memory);
  let inner = kernel.abi.cpu.pc;
  while (candidates.length > 0 && callers.length < MOST_CALLERS) {
    const { name, offset = 0 } = locate(inner) ?? {};
    if (name === "main") break;
    const entry = Number(inner) - offset;
    // A linker may skip the first few instructions of a function, and then the call is not quite to its start.
    const direct = candidates.findIndex(
      ({ target = -1 }) => target >= entry && target <= Math.min(entry + 16, Number(inner)),
    );
    const index = direct >= 0 ? direct : candidates.findIndex(({ address }) => locate(BigInt(address))?.name !== name);
    if (index < 0) break;
    inner = BigInt(candidates[index].address);
    callers.push(inner);
    candidates = candidates.slice(index + 1);
  }
  return callers;
}

/** For the thread that the CPU holds. */
export function crashOf(kernel: Kernel, memory: UserMemory, cause: string): Crash {
  const { cpu } = kernel.abi;
  const pc = Number(cpu.pc);
  const locate: Locator = (address) => kernel.symbols.locate(memory.space, Number(address));
  const region = memory.space.regionAt(pc);
  const code = region?.protection
    ? Buffer.concat([memory.read(pc, Math.min(LONGEST_INSTRUCTION, region.end - pc))], LONGEST_INSTRUCTION)
    : undefined;
  const callers = callersOf(kernel, memory, locate);
  // A return address can belong to the next line or even the next function, so a caller is named by its call.
  const reach = kernel.abi.cpu.family === "mips" ? 8 : 1;
  const locateFrame: Locator = (address) => {
    const call = address !== cpu.pc && locate(address - BigInt(reach));
    return call ? { ...call, offset: (call.offset ?? 0) + reach } : locate(address);
  };
  return { cause, cpu, code, callers, locate: locateFrame };
}

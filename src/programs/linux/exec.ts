/** Starts a program in a process, as the System V ABI's chapter on process initialisation has it. */
import type { Stats } from "node:fs";
import { alignUp, MiB } from "../../core/bits.ts";
import { UserError } from "../../core/errors.ts";
import { PAGE_SIZE } from "../../core/memory.ts";
import { ElfType } from "../../loaders/elf.ts";
import { isWritable, type Place } from "../confines/confinement.ts";
import { Errno, errorName, fail } from "../errno.ts";
import { OutOfMemory } from "../out-of-memory.ts";
import { Executable, readPart } from "./executable.ts";
import type { Kernel } from "./kernel.ts";
import { LOWEST_ADDRESS, Protection } from "./memory/address-space.ts";
import type { UserMemory } from "./memory/user-memory.ts";
import { type Process, type Thread, USER_ID } from "./process.ts";
import { SIG_IGN } from "./signals.ts";

export const STACK_BYTES = 8 * MiB;
export const MOST_ARGUMENT_BYTES = STACK_BYTES / 4;
/** Nothing is put this close below the stack, so that running off its end is a fault. */
const STACK_GAP = 120 * MiB;
/** Where a position-independent program goes, by the size of a word. As in QEMU 7, so that pointers print the same. */
const PIE_BASE = { 4: 0x4000_0000, 8: 0x40_0000_0000 };
const PT_GNU_STACK = 0x6474_e551;
const [PF_X, PF_W, PF_R] = [1, 2, 4];

enum Auxiliary {
  ProgramHeaders = 3,
  ProgramHeaderSize = 4,
  ProgramHeaderCount = 5,
  PageSize = 6,
  InterpreterBase = 7,
  Entry = 9,
  User = 11,
  EffectiveUser = 12,
  Group = 13,
  EffectiveGroup = 14,
  Platform = 15,
  Capabilities = 16,
  ClockTicks = 17,
  Secure = 23,
  Random = 25,
  FileName = 31,
}

export interface Image {
  readonly place: Place;
  readonly executable: Executable;
}

export interface Invocation {
  /** The path as the caller gave it. */
  readonly name: string;
  readonly args: readonly Uint8Array[];
  readonly environment: readonly Uint8Array[];
}

/** Mappings that have no address of their own go below this one. */
export function mappingTop({ abi }: Kernel): number {
  return abi.top - STACK_BYTES - STACK_GAP;
}

/** The pages of a part of a file. Those of a file that no program can change are shared with all who map it. */
export function filePages(
  kernel: Kernel,
  place: Place,
  stats: Stats,
  position: number,
  length: number,
  read: (bytes: number) => Uint8Array,
): readonly number[] {
  const { pages } = kernel.processor;
  const { dev, ino, size, mtimeMs, ctimeMs } = stats;
  const bytes = Math.max(0, Math.min(length, size - position));
  if (bytes > pages.ram.size) throw new OutOfMemory();
  const key = isWritable(place) ? undefined : [dev, ino, size, mtimeMs, ctimeMs, position, bytes].join();
  return pages.load(key, () => read(bytes));
}

export function openImage(kernel: Kernel, name: string, place: Place): Image {
  if (!place.stats?.isFile()) fail(place.stats ? "EACCES" : "ENOENT");
  const executable = new Executable(name, place.host, place.stats.size);
  const { abi } = kernel;
  const { family, wordSize, bigEndian } = executable.target;
  if (family !== abi.cpu.family || wordSize !== abi.wordSize || bigEndian !== abi.bigEndian) {
    throw new UserError(`${name} is built for another CPU than the program that needs it.\nCheck -L.`);
  }
  return { place, executable };
}

function openInterpreter(kernel: Kernel, process: Process, name: string, path: string): Image {
  try {
    return openImage(kernel, path, kernel.files.find(process, path));
  } catch (thrown) {
    const cause = new Errno(errorName(thrown));
    throw new UserError(
      `${name} is dynamically linked, and its loader ${path} was not found.\n` +
        "Name the folder that holds its libraries with -L, such as -L /usr/arm-linux-gnueabihf, or link it with -static.",
      { cause },
    );
  }
}

function pageStart(address: number): number {
  return address - (address % PAGE_SIZE);
}

/** Maps a file's segments. Returns what was added to their addresses, and where they end. */
function mapImage(
  kernel: Kernel,
  memory: UserMemory,
  { place, executable }: Image,
  base?: number,
): [bias: number, end: number] {
  const { space } = memory;
  const { segments, elf } = executable;
  const first = pageStart(Math.min(...segments.map(({ address }) => Number(address))));
  const last = alignUp(Math.max(...segments.map(({ address, memorySize }) => Number(address) + memorySize)), PAGE_SIZE);
  const bias = elf.type === ElfType.Shared ? (base ?? space.findFree(last - first, mappingTop(kernel))) - first : 0;
  if (first + bias < (elf.type === ElfType.Shared ? LOWEST_ADDRESS : 0) || last + bias > kernel.abi.top - STACK_BYTES) {
    throw new UserError(
      `${elf.name} is linked at an address that Linux programs cannot use.\nIf it is a kernel, boot it with -E.`,
    );
  }
  for (const { address: linked, offset, fileSize, memorySize, flags } of segments) {
    const address = Number(linked) + bias;
    const start = pageStart(address);
    const end = alignUp(address + memorySize, PAGE_SIZE);
    const lead = address - start;
    const protection =
      (flags & PF_R ? Protection.Read : 0) |
      (flags & PF_W ? Protection.Write : 0) |
      (flags & PF_X ? Protection.Execute : 0);
    if (fileSize > 0 && offset < lead) throw elf.damaged("a segment is not aligned");
    const position = offset - lead;
    const read = (bytes: number): Uint8Array => readPart(place.host, position, bytes);
    // As in Linux, the last page shows what follows in the file, unless zeros are to follow.
    const length = memorySize > fileSize ? lead + fileSize : end - start;
    const contents = fileSize > 0 ? filePages(kernel, place, place.stats as Stats, position, length, read) : [];
    space.map(start, end, { protection, file: { path: place.host, base: address - offset } }, contents);
  }
  return [bias, last + bias];
}

function mapKernelCode({ abi, processor }: Kernel, memory: UserMemory): void {
  const [first] = abi.kernelCode.keys();
  if (first === undefined) return;
  const start = pageStart(first);
  const contents = processor.pages.load("kernel code", () => {
    const page = new Uint8Array(PAGE_SIZE);
    for (const [address, words] of abi.kernelCode)
      page.set(memory.encode("i".repeat(words.length), words), address - start);
    return page;
  });
  memory.space.map(start, start + PAGE_SIZE, { protection: Protection.Read | Protection.Execute }, contents);
}

/** Returns the stack pointer. */
function buildStack(
  kernel: Kernel,
  memory: UserMemory,
  { name, args, environment }: Invocation,
  auxiliary: number[][],
): number {
  const { abi } = kernel;
  memory.space.map(abi.top - STACK_BYTES, abi.top, { protection: Protection.Read | Protection.Write });
  let sp = abi.top - abi.wordSize;
  const push = (bytes: Uint8Array): number => {
    sp -= bytes.length + 1;
    memory.write(sp, bytes);
    return sp;
  };
  const pushAll = (strings: readonly Uint8Array[]): number[] => [...strings.toReversed().map(push).reverse(), 0];
  const random = Buffer.alloc(16);
  // These bytes only seed the stack protector, and the host's generator is slow to start.
  for (let at = 0; at < random.length; at++) random[at] = 0x9d * (at + 1);
  const fileName = push(Buffer.from(name));
  const variables = pushAll(environment);
  const words = [
    args.length,
    ...pushAll(args),
    ...variables,
    ...auxiliary.flat(),
    ...(abi.dialect.isMips ? [] : [Auxiliary.Platform, push(Buffer.from(abi.machine.replace("arm", "")))]),
    ...[Auxiliary.Random, push(random), Auxiliary.FileName, fileName, 0, 0],
  ];
  sp = Math.floor((sp - words.length * abi.wordSize) / 16) * 16;
  memory.pack(sp, "w".repeat(words.length), words);
  return sp;
}

/** Fills an empty address space. Returns where the program starts, and its stack pointer. */
function loadProgram(
  kernel: Kernel,
  memory: UserMemory,
  program: Image,
  linker: Image | undefined,
  invocation: Invocation,
): [number, number] {
  const { abi } = kernel;
  const { space } = memory;
  const { elf, segments } = program.executable;
  const [bias, end] = mapImage(kernel, memory, program, PIE_BASE[abi.wordSize]);
  const [linkerBias] = linker ? mapImage(kernel, memory, linker) : [0];
  const stack = elf.programHeaders.find(({ type }) => type === PT_GNU_STACK);
  space.layOut({ heapStart: end, mappingTop: mappingTop(kernel), stackTop: abi.top });
  space.readImpliesExecute = abi.dialect.isMips || !stack || (stack.flags & PF_X) !== 0;
  mapKernelCode(kernel, memory);
  const entry = Number(elf.entry) + bias;
  const sp = buildStack(kernel, memory, invocation, [
    [Auxiliary.ProgramHeaders, bias + Number(segments[0].address) - segments[0].offset + elf.programHeaderOffset],
    [Auxiliary.ProgramHeaderSize, elf.programHeaderSize],
    [Auxiliary.ProgramHeaderCount, elf.programHeaders.length],
    [Auxiliary.PageSize, PAGE_SIZE],
    [Auxiliary.InterpreterBase, linkerBias],
    [Auxiliary.Entry, entry],
    ...[Auxiliary.User, Auxiliary.EffectiveUser, Auxiliary.Group, Auxiliary.EffectiveGroup].map((type) => [
      type,
      USER_ID,
    ]),
    [Auxiliary.Capabilities, abi.capabilities],
    [Auxiliary.ClockTicks, 100],
    [Auxiliary.Secure, 0],
  ]);
  return [linker ? Number(linker.executable.elf.entry) + linkerBias : entry, sp];
}

/** Replaces the program of the thread that the CPU holds. If it throws, the old one is still there. */
export function exec(kernel: Kernel, thread: Thread, program: Image, invocation: Invocation): void {
  const { abi, processes } = kernel;
  const { process } = thread;
  const { interpreter, elf } = program.executable;
  const linker = interpreter === undefined ? undefined : openInterpreter(kernel, process, elf.name, interpreter);
  const memory = kernel.newMemory();
  let start: [entry: number, sp: number];
  try {
    start = loadProgram(kernel, memory, program, linker, invocation);
  } catch (thrown) {
    memory.space.clear();
    throw thrown;
  }

  for (const other of processes.threadsOf(process)) if (other !== thread) processes.remove(other);
  processes.releaseMemory(process);
  process.memory = memory;
  process.executable = program.place.path;
  process.descriptors.closeWhere(({ closeOnExec }) => closeOnExec);
  process.actions = new Map([...process.actions].filter(([, { handler }]) => handler === SIG_IGN));
  for (const id of process.posixTimers.keys()) process.timers.delete(String(id));
  process.posixTimers.clear();
  thread.id = process.id;
  thread.signalStack = { base: 0, size: 0 };
  thread.clearOnExit = 0;
  thread.interrupted.clear();
  kernel.registers.set(kernel.processor.pristine);
  abi.start(start[0], elf.flags);
  abi.sp = start[1];
  kernel.load(thread);
}

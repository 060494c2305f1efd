import { MiB } from "../../core/bits.ts";
import type { CpuContext } from "../../core/cpu.ts";
import { UserError } from "../../core/errors.ts";
import { askHost } from "../../core/host-error.ts";
import { Confines } from "../confines/confinement.ts";
import { KnownFolders } from "../confines/known-folders.ts";
import { Errno } from "../errno.ts";
import { openNamed, statSync } from "../host.ts";
import type { Program, ProgramRequest } from "../interface.ts";
import { buildContext } from "../processor.ts";
import { DEFAULT_MEMORY_MIB, Run } from "../run.ts";
import type { Abi } from "./abi/abi.ts";
import { exec, MOST_ARGUMENT_BYTES } from "./exec.ts";
import { Executable, type Target } from "./executable.ts";
import { auxiliaryVectorAt, MappedSymbols, placeIn } from "./inspection.ts";
import { Kernel, type Processor } from "./kernel.ts";
import { Pages } from "./memory/pages.ts";

const MOST_IDLE_PROCESSORS = 4;

/** The processors that no run is using, each with what it was built for. The last was used last. */
const idle: { readonly kind: string; readonly processor: Processor }[] = [];

async function buildAbi(target: Target, context: CpuContext): Promise<Abi> {
  if (target.family === "mips") return new (await import("./abi/mips.ts")).MipsAbi(context, target);
  if (target.family === "arm") return new (await import("./abi/arm.ts")).ArmAbi(context);
  return new (await import("./abi/x86.ts")).X86Abi(context);
}

async function buildProcessor(target: Target, engine: CpuContext["engine"], bytes: number): Promise<Processor> {
  const context = buildContext(engine, bytes);
  const abi = await buildAbi(target, { ...context, windows: true });
  return { abi, pages: new Pages(context.ram), pristine: abi.cpu.engine.stateBytes().slice() };
}

function openExecutable(path: string): Executable {
  return askHost(`read ${path}`, () => {
    const stats = statSync(path);
    if (!stats.isFile()) throw new UserError(`${path} is not a regular file.\nGive the path of a program.`);
    return new Executable(path, path, stats.size, openNamed);
  });
}

function start(kernel: Kernel, executable: Executable, { path, args = [], environment = {} }: ProgramRequest): void {
  const invocation = {
    name: path,
    args: [path, ...args].map((text) => Buffer.from(text)),
    environment: Object.entries(environment).map(([name, value]) => Buffer.from(`${name}=${value}`)),
  };
  if (
    [...invocation.args, ...invocation.environment].reduce((sum, { length }) => sum + length + 9, 0) >
    MOST_ARGUMENT_BYTES
  ) {
    throw new UserError(`the arguments and environment of ${path} take more than ${MOST_ARGUMENT_BYTES / MiB} MiB.`);
  }
  const place = kernel.files.confines.allow(path);
  try {
    exec(kernel, kernel.spawnFirst(), { place, executable }, invocation);
  } catch (thrown) {
    throw thrown instanceof Errno ? executable.elf.damaged("it does not fit in the address space") : thrown;
  }
}

export async function startLinuxProgram(request: ProgramRequest): Promise<Program> {
  const { engine = "jit", memoryMiB = DEFAULT_MEMORY_MIB } = request;
  const executable = openExecutable(request.path);
  const kind = JSON.stringify([executable.target, engine, memoryMiB]);
  const index = idle.findIndex((each) => each.kind === kind);
  const processor =
    index >= 0 ? idle.splice(index, 1)[0].processor : await buildProcessor(executable.target, engine, memoryMiB * MiB);

  const run = new Run(request);
  const folders = run.revision > 1 ? new KnownFolders() : undefined;
  const confines = new Confines(request.confinement ?? {}, (attempt) => run.refuse(attempt), memoryMiB * MiB, folders);
  const kernel = new Kernel(processor, run, confines);
  const close = (): void => {
    kernel.close();
    confines.close();
  };
  try {
    kernel.withinMemory(() => {
      start(kernel, executable, request);
      return true;
    });
  } catch (thrown) {
    close();
    throw thrown;
  }
  const symbols = new MappedSymbols();
  const [first] = kernel.processes.all.values();
  const { sp } = kernel.abi;
  const { memory } = first;
  return {
    run,
    cpu: processor.abi.cpu,
    ram: processor.pages.ram,
    parts: [kernel],
    tracing: kernel.tracing,
    constants: [kernel.symbols],
    locate: (address) => kernel.symbols.locate(kernel.space, Number(address)),
    step: () => kernel.step(),
    place: (address, write) => kernel.space && placeIn(kernel.space, address, write),
    symbols: () => symbols.of(kernel.space),
    auxiliaryVector: () => auxiliaryVectorAt(memory, sp),
    close() {
      close();
      // A run that has not ended was cut short by an error, perhaps in the middle of an instruction.
      if (run.ending && idle.push({ kind, processor }) > MOST_IDLE_PROCESSORS) idle.shift();
    },
  };
}

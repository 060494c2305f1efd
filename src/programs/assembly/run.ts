/** Assembles a file and runs it. */

import { MiB } from "../../core/bits.ts";
import { UserError } from "../../core/errors.ts";
import { askHost } from "../../core/host-error.ts";
import type { Ram } from "../../core/memory.ts";
import { resetState } from "../../core/state.ts";
import { MipsCpu } from "../../cpus/mips/cpu.ts";
import type { Departures } from "../../cpus/mips/departures.ts";
import { type MipsModel, mipsModel } from "../../cpus/mips/models.ts";
import { readFileSync } from "../host.ts";
import type { AssemblyOptions, Program, ProgramRequest, ProgramRunner } from "../interface.ts";
import { buildContext } from "../processor.ts";
import { DEFAULT_MEMORY_MIB, Run, runToEnd } from "../run.ts";
import { AddressSpace } from "./address-space.ts";
import { BufferedStreams } from "./buffered-streams.ts";
import { build } from "./build.ts";
import type { Dialect } from "./dialects.ts";
import { Files } from "./files.ts";
import { Address, type Image } from "./image.ts";
import { Simulation } from "./simulation.ts";
import type { SourceFile } from "./source.ts";

interface Processor {
  readonly key: string;
  readonly cpu: MipsCpu;
  readonly ram: Ram;
}

/** Building a CPU takes longer than a small test does, so the last one is kept for the next run. */
let spare: Processor | undefined;

function takeProcessor(
  engine: "jit" | "interpreter",
  memoryBytes: number,
  delaySlots: boolean,
  departures: Departures,
): Processor {
  const key = `${engine} ${memoryBytes} ${delaySlots}`;
  let processor = spare;
  spare = undefined;
  if (processor?.key !== key || processor.cpu.departures !== departures) {
    const context = buildContext(engine, memoryBytes);
    const cpu = new MipsCpu(context, {
      model: mipsModel("24Kf") as MipsModel,
      bigEndian: false,
      delaySlots,
      departures,
    });
    processor = { key, cpu, ram: context.ram };
  }
  resetState(processor.cpu);
  processor.cpu.engine.instructions = 0;
  return processor;
}

function readSource(name: string): SourceFile {
  return { name, bytes: askHost(`read ${name}`, () => readFileSync(name)) };
}

function entryOf(image: Image, { name }: Dialect, path: string, label?: string): number {
  const usual = image.label("__start") ?? (name === "spim" ? image.label("main") : Address.Text);
  const entry = label === undefined ? usual : image.label(label);
  if (entry === undefined) {
    const otherwise = label === undefined ? "try --dialect mars" : "leave --entry out";
    throw new UserError(`${path} has no label "${label ?? "main"}".\nAdd one, or ${otherwise}.`);
  }
  if (!image.lines.has(entry)) throw new UserError(`${path} has no instruction to start at.\nCode goes after .text.`);
  return entry;
}

export function startAssembly(request: ProgramRequest): Program {
  const { path, engine = "jit", memoryMiB = DEFAULT_MEMORY_MIB } = request;
  const options: AssemblyOptions = request.assembly ?? {};
  const { exceptionFile, delaySlots = false } = options;
  const sources = [...(exceptionFile ? [exceptionFile] : []), path].map(readSource);
  const memoryBytes = memoryMiB * MiB;
  const buffered =
    request.streams && !request.trace && !request.debugged ? new BufferedStreams(request.streams) : undefined;
  const run = new Run({ ...request, streams: buffered ?? request.streams });
  const files = new Files(run, memoryBytes);
  try {
    const { image, dialect } = build(run, sources, (name, from) => files.include(name, from, path));
    const entry = run.ending ? Address.Text : entryOf(image, dialect, path, options.entry);
    const processor = takeProcessor(engine, memoryBytes, delaySlots, dialect.departures);
    const { cpu, ram } = processor;
    const memory = new AddressSpace(ram, image, Math.max(dialect.dataEnd, image.dataEnd));
    const simulation = new Simulation({ run, cpu, memory, files, dialect, memoryBytes }, image);
    cpu.supervisor = simulation;
    simulation.begin(entry);
    let symbols: ReturnType<Program["symbols"]> | undefined;
    return {
      run,
      cpu,
      ram,
      parts: [simulation],
      constants: [image],
      locate: simulation.locate,
      step() {
        const idle = simulation.step();
        buffered?.flush();
        return idle;
      },
      place: (address) => memory.place(address),
      symbols: () =>
        (symbols ??= image.labels.map(({ name, address }) => ({ name, address: BigInt(address), size: 0 }))),
      close() {
        if (run.ending) spare = processor;
        files.closeAll();
      },
    };
  } catch (thrown) {
    files.closeAll();
    throw thrown;
  }
}

export const runAssembly: ProgramRunner = async (request) => runToEnd(startAssembly(request));

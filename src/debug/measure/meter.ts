/** Watches a program run, one instruction at a time. */

import type { MeasureOptions } from "../../config/measure-options.ts";
import { highWord, lowWord } from "../../core/bits.ts";
import type { Cpu } from "../../core/cpu.ts";
import { CLASSES, type InstructionClass } from "../../core/family.ts";
import { PAGE_MASK, PAGE_SIZE } from "../../core/memory.ts";
import { Access, type Engine, SPACE_MASK } from "../../dyntrans/index.ts";
import { Entry } from "../../dyntrans/soft-tlb.ts";
import type { Locator, Observer } from "../../programs/interface.ts";
import { describe } from "./classify.ts";
import type { FunctionCounts, Measurement } from "./measurement.ts";
import { Pipeline, type Placed } from "./pipeline.ts";

interface Site extends Placed {
  /** Its first bytes, by which new code at an old address is noticed. */
  readonly word: number;
  readonly weight: number;
  readonly owner: FunctionCounts;
}

const LONGEST_INSTRUCTION = 15;
const EVERYTHING = [{ first: 0n, last: 2n ** 64n - 1n }];

export class Meter {
  private readonly classes = Object.fromEntries(CLASSES.map((name) => [name, 0])) as Record<InstructionClass, number>;
  private readonly functions = new Map<string, FunctionCounts>();
  private readonly pipeline: Pipeline | undefined;
  /** The function that is running, and the cycle up to which functions have been charged. */
  private owner: FunctionCounts | undefined;
  private charged = 0;

  constructor(private readonly options: MeasureOptions) {
    const { timing, stalls, icache, dcache } = options;
    this.pipeline = timing || stalls || icache || dcache ? new Pipeline(options) : undefined;
  }

  readonly observe: Observer = (cpu, locate) => {
    const { pipeline } = this;
    const engine = cpu.engine as Engine;
    const memory = new DataView(engine.stateBytes().buffer);
    const delaySlots = "delaySlots" in cpu && cpu.delaySlots === true;
    const sites = new Map<number, Site>();
    engine.probes.setTracer(() => {
      const { pc } = cpu;
      const address = Number(pc);
      const host = engine.memory.resolve(lowWord(pc), highWord(pc), Access.Fetch, engine.mode & SPACE_MASK);
      const word = memory.getInt32(Math.min(host, memory.byteLength - 4));
      let site = sites.get(address);
      if (site?.word !== word) {
        site = { ...this.inspect(cpu, codeAt(engine, pc, host), locate), address, word };
        sites.set(address, site);
      }
      this.count(site, delaySlots);
    });
    if (pipeline) engine.probes.setWatchpoints(EVERYTHING, (address, size) => pipeline.access(Number(address), size));
    return () => {
      engine.probes.setTracer(undefined);
      engine.probes.setWatchpoints([], () => {});
    };
  };

  result(): Measurement {
    this.charge();
    const { classes, options } = this;
    return {
      version: 1,
      instructions: CLASSES.reduce((sum, name) => sum + classes[name], 0),
      cost: CLASSES.reduce((sum, name) => sum + classes[name] * (options.weights?.[name] ?? 1), 0),
      classes,
      functions: [...this.functions.values()].sort((a, b) => (b.cycles ?? b.cost) - (a.cycles ?? a.cost)),
      timing: this.pipeline?.result(),
    };
  }

  private count(site: Site, delaySlots: boolean): void {
    this.classes[site.class]++;
    site.owner.instructions++;
    site.owner.cost += site.weight;
    this.pipeline?.goTo(site.address, delaySlots);
    if (site.owner !== this.owner) this.charge();
    this.owner = site.owner;
    this.pipeline?.execute(site);
  }

  private charge(): void {
    const { owner, pipeline } = this;
    if (!owner || !pipeline) return;
    owner.cycles = (owner.cycles ?? 0) + pipeline.cycles - this.charged;
    this.charged = pipeline.cycles;
  }

  private inspect(cpu: Cpu, code: Uint8Array, locate: Locator): Omit<Site, "address" | "word"> {
    const { text, length } = cpu.disassemble(code, cpu.pc);
    const description = describe(cpu.family, text);
    const name = locate(cpu.pc)?.name ?? "(no symbol)";
    const owner = this.functions.get(name) ?? { name, instructions: 0, cost: 0 };
    this.functions.set(name, owner);
    return { ...description, length, owner, weight: this.options.weights?.[description.class] ?? 1 };
  }
}

/** An instruction that runs on into a second page has just had that page fetched, so the soft TLB knows it. */
function codeAt(engine: Engine, pc: bigint, host: number): Uint8Array {
  const memory = new Uint8Array(engine.stateBytes().buffer);
  const code = new Uint8Array(LONGEST_INSTRUCTION);
  const here = Math.min(code.length, PAGE_SIZE - (lowWord(pc) & PAGE_MASK));
  const next = pc + BigInt(here);
  const rest = engine.tlb.fetch[engine.mode & SPACE_MASK].find(lowWord(next), highWord(next), Entry.ReadTag);
  code.set(memory.subarray(host, host + here));
  if (rest !== 0) code.set(memory.subarray(rest, rest + code.length - here), here);
  return code;
}

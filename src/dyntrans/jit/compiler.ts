import type { CpuContext } from "../../core/cpu.ts";
import type { Block } from "../block.ts";
import type { TranslationCache } from "../cache.ts";
import { CALLBACK } from "../interpreter.ts";
import { AccessFlag, Field, Header, Kind } from "../ir/micro-op.ts";
import type { Layout } from "../layout.ts";
import type { SoftTlb } from "../soft-tlb.ts";
import type { Statistics } from "../statistics.ts";
import { ModuleBuilder } from "../wasm/module.ts";
import { MicroOp } from "./micro-ops.ts";
import { formRegion } from "./region.ts";
import { RegionFunction } from "./region-function.ts";
import { RegionWriter } from "./region-writer.ts";

const HOT_THRESHOLD = Number(process.env.GX_HOT ?? 1000);
/** Regions share modules, since a module has a high fixed cost. */
const BATCH = 16;
/** How often a region may hand over to the interpreter before it is looked at. This doubles with each new version. */
const PATIENCE = Number(process.env.GX_PAT ?? 1000);
const VERSIONS_BEFORE_FINAL = 2;
/** A module takes two of the 65,530 mappings that Linux allows a process, and lives as long as any of its regions. */
const MAX_REGIONS = 16_384;

interface Region {
  readonly root: Block;
  readonly version: number;
  readonly groupLeaders: ReadonlySet<number>;
  /** The stores that were compiled to look at the code map. */
  readonly besideCode: ReadonlySet<number>;
  discard(): void;
}

/** Tier 1: decides what to compile and when, and keeps the table of compiled regions. */
export class Compiler {
  /** Only the interpreter's module imports it, because Node 20 copies a table for each instance that does. */
  readonly table: WebAssembly.Table;
  /** 0 means never: a block's heat is tested after it is lowered. */
  readonly initialHeat: number;
  /** By table index. Indexes are used in turn, so when all are taken the oldest region goes. */
  private readonly regions: (Region | undefined)[] = [];
  private readonly queue = new Set<Block>();
  private readonly words: Int32Array;
  private nextIndex = 1;

  constructor(
    private readonly layout: Layout,
    private readonly tlb: SoftTlb,
    private readonly cache: TranslationCache,
    private readonly statistics: Statistics,
    { engine, hotThreshold = HOT_THRESHOLD }: CpuContext,
    private readonly callHelper: (op: number) => number,
  ) {
    this.table = new WebAssembly.Table({ element: "anyfunc", initial: engine === "jit" ? MAX_REGIONS : 0 });
    this.initialHeat = engine === "jit" ? hotThreshold : 0;
    this.words = layout.memory.words;
  }

  /** See `Runtime.hot`. A block waits for a batch to fill, unless it gets hot a second time first. */
  hot(address: number, op: number): void {
    const block = this.cache.at(address);
    if (!block || this.initialHeat === 0) return;
    const region = this.regionAt(block);
    this.setHeat(block, region ? PATIENCE << Math.min(region.version, 16) : this.initialHeat);
    const urgent = this.queue.has(block);
    if (region && !urgent && !this.wouldImprove(region, new MicroOp(this.words, op))) return;
    this.queue.add(block);
    if (urgent || this.queue.size >= BATCH) this.compileQueue();
  }

  /** Judges a region by one sample of where it hands over, which is most likely where it does so most often. */
  private wouldImprove(region: Region, op: MicroOp): boolean {
    if (op.isExit || op.kind === Kind.Rarely) return true;
    if (region.groupLeaders.has(op.address)) {
      this.layout.memory.bytes[op.address + Field.Flags] |= AccessFlag.Alone;
      return true;
    }
    return storesBesideCode(op) && !region.besideCode.has(op.address);
  }

  private compileQueue(): void {
    const module = new ModuleBuilder(this.layout.memory.wasm);
    module.import(CALLBACK, this.callHelper);
    const covered = new Set<Block>();
    const indexes: number[] = [];
    for (const root of this.queue) {
      const previous = this.regionAt(root);
      if (this.cache.at(root.address) !== root || (covered.has(root) && !previous)) continue;
      const version = previous ? previous.version + 1 : 0;
      const nodes = formRegion(root, this.cache, this.layout);
      const out = new RegionFunction(`region_${root.key.toString(16)}`, this.layout, this.tlb);
      new RegionWriter(out, nodes[0], version >= VERSIONS_BEFORE_FINAL).write();
      module.add(out.code);

      previous?.discard();
      const blocks = new Set(nodes.map(({ block }) => block));
      const besideCode = new Set(
        nodes.flatMap(({ ops }) => ops.filter(storesBesideCode).map(({ address }) => address)),
      );
      indexes.push(this.install(blocks, { root, version, groupLeaders: out.groupLeaders, besideCode }));
      for (const block of blocks) {
        covered.add(block);
        if (!this.regionAt(block)) this.setHeat(block, this.initialHeat);
      }
      this.statistics[previous ? "regionsRecompiled" : "regionsCompiled"]++;
      for (const { block } of nodes) this.statistics.instructionsCompiled += block.instructions;
    }
    this.queue.clear();
    if (indexes.length === 0) return;
    for (const [i, compiled] of module.instantiate().entries()) this.table.set(indexes[i], compiled);
    this.statistics.modules++;
  }

  /** Returns the table index that the region's function belongs at. */
  private install(blocks: ReadonlySet<Block>, description: Omit<Region, "discard">): number {
    const index = this.nextIndex;
    this.nextIndex = (index % (MAX_REGIONS - 1)) + 1;
    this.regions[index]?.discard();
    const { root, version } = description;
    const region: Region = {
      ...description,
      discard: () => {
        this.regions[index] = undefined;
        this.table.set(index, null);
        this.words[(root.address + Header.Region) >> 2] = 0;
        this.setHeat(root, this.initialHeat);
        for (const block of blocks) block.dependents = block.dependents?.filter((other) => other !== region);
      },
    };
    this.regions[index] = region;
    this.words[(root.address + Header.Region) >> 2] = index;
    this.setHeat(root, PATIENCE << Math.min(version, 16));
    for (const block of blocks) block.dependents = [...(block.dependents ?? []), region];
    return index;
  }

  private regionAt(block: Block): Region | undefined {
    return this.regions[this.words[(block.address + Header.Region) >> 2]];
  }

  private setHeat(block: Block, heat: number): void {
    this.words[(block.address + Header.Heat) >> 2] = heat;
  }
}

function storesBesideCode({ kind, flags }: MicroOp): boolean {
  return (kind === Kind.Load || kind === Kind.Store) && (flags & AccessFlag.BesideCode) !== 0;
}

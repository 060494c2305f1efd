import type { CpuContext } from "../../core/cpu.ts";
import type { Addresses } from "../addresses.ts";
import type { Block } from "../block.ts";
import type { TranslationCache } from "../cache.ts";
import type { Interpreter } from "../interpreter/interpreter.ts";
import { AccessFlag, Field, Header, Kind } from "../ir/micro-op.ts";
import { type Layout, SHARED_CONSTANT_BYTES } from "../layout.ts";
import type { Statistics } from "../statistics.ts";
import { instantiate, type WasmFunction } from "../wasm/module.ts";
import { windowOf } from "../windows.ts";
import { collect, compile, startThread } from "./background.ts";
import { LinkTable } from "./links.ts";
import { MicroOp } from "./micro-ops.ts";
import type { CompiledBatch } from "./plan.ts";
import { encodePlans } from "./plan-encoding.ts";
import { FAR, NEAR, Planner } from "./planner.ts";

const HOT_THRESHOLD = 1000;
/** Every so many live regions add that much again: the larger a program, the less of it repays compiling. */
const REGIONS_PER_THRESHOLD = 2000;
/** A program with more code than this is likely to have some that gets hot. */
const BLOCKS_BEFORE_THREAD = 1500;
/** Regions share modules, since a module has a high fixed cost. */
const BATCH = 32;
/** How often a region may hand over to the interpreter before it is looked at. This doubles with each new version. */
const PATIENCE = 4000;
const VERSIONS_BEFORE_FINAL = 2;
/** A region that has run about this many instructions is planned again, to reach further. */
const BUSY = 8e6;
/** Each costs about 13 KB. Its module also takes two of the 65,530 mappings that Linux allows a process. */
export const MAX_REGIONS = 8192;

interface Module {
  readonly compiled: CompiledBatch;
  readonly links: LinkTable;
  liveRegions: number;
}

/** From when it is planned. It has a module and a table index once it has been compiled. */
interface Region {
  readonly root: Block;
  readonly blocks: readonly Block[];
  readonly version: number;
  module: Module | undefined;
  index: number;
  discarded: boolean;
  discard(): void;
}

/** Tier 1: decides what to compile and when, and puts compiled regions in place. */
export class Compiler {
  private readonly threshold: number;
  /** By table index, from 1. When all are taken, they are taken again in turn. */
  private readonly regions: (Region | undefined)[] = [];
  private readonly queue = new Set<Block>();
  private readonly underWay = new Set<Region>();
  private readonly words: Int32Array;
  private urgent = false;
  private lastIndex = 0;
  private liveRegions = 0;

  constructor(
    private readonly layout: Layout,
    private readonly addresses: Addresses,
    private readonly cache: TranslationCache,
    private readonly interpreter: Interpreter,
    private readonly statistics: Statistics,
    { engine, hotThreshold = HOT_THRESHOLD }: CpuContext,
  ) {
    this.threshold = engine === "jit" ? hotThreshold : 0;
    this.words = layout.memory.words;
  }

  /** 0 means never: a block's heat is tested after it is lowered. */
  get initialHeat(): number {
    return Math.floor(this.threshold * (1 + this.liveRegions / REGIONS_PER_THRESHOLD));
  }

  /**
   * Runs between slices, and puts in place whatever has been compiled meanwhile. The region in which the last slice
   * ran out is a free sample of where the guest spends its time, so it is credited with all of that slice.
   */
  update(instructionsInSlice: number): void {
    if (this.threshold > 0 && this.statistics.blocksTranslated > BLOCKS_BEFORE_THREAD) startThread();
    this.submitIfDue();
    const at = this.addresses.sampledRegion >> 2;
    const root = this.words[at] !== 0 && this.cache.at(this.words[at]);
    this.words[at] = 0;
    if (!root || this.isBusy(root)) return;
    root.work += instructionsInSlice;
    if (!this.isBusy(root)) return;
    this.queue.add(root);
    this.urgent = true;
  }

  /** While the other thread has work, nothing is gained by sending it a small batch. */
  private submitIfDue(): void {
    if (this.underWay.size > 0) collect();
    if (this.queue.size >= BATCH || (this.urgent && this.underWay.size === 0)) this.submitQueue();
  }

  private isBusy(root: Block): boolean {
    return root.work >= BUSY;
  }

  /** See `Runtime.hot`. A block waits for a batch to fill, unless it gets hot a second time first. */
  hot(address: number, op: number): void {
    const block = this.cache.at(address);
    if (!block || this.initialHeat === 0) return;
    const region = this.regionAt(block);
    this.setHeat(block, region ? patience(region) : this.initialHeat);
    if (this.isAwaited(block)) {
      this.submitIfDue();
      return;
    }
    const urgent = this.queue.has(block);
    this.urgent ||= urgent;
    if (region && !urgent && !this.wouldImprove(region, new MicroOp(this.words, op))) return;
    this.queue.add(block);
    this.submitIfDue();
  }

  /** Whether a region that is under way will take over the block's work. */
  private isAwaited(block: Block): boolean {
    const covers = (region: Region): boolean => this.underWay.has(region) && (region.root === block || !block.compiled);
    return (block.dependents as Region[] | undefined)?.some(covers) ?? false;
  }

  /** Judges a region by one sample of where it hands over, which is most likely where it does so most often. */
  private wouldImprove(region: Region, op: MicroOp): boolean {
    const { module, blocks } = region;
    const { groups, besideCode, windowed } = (module as Module).compiled;
    if (op.isExit || op.kind === Kind.Rarely) return true;
    if (op.kind !== Kind.Load && op.kind !== Kind.Store) return false;
    if (op.flags & AccessFlag.BesideCode && !besideCode.includes(op.address)) return true;
    if (windowOf(op.flags) < 0 && windowed.includes(op.address)) return true;
    // The group may straddle two pages. Other regions of the module may have groups of their own that start here.
    const members = groups.filter(([first]) => first === op.address).flat();
    for (const member of members) {
      if (blocks.some(({ address, end }) => member > address && member < end))
        this.layout.memory.bytes[member + Field.Flags] |= AccessFlag.Alone;
    }
    return members.length > 0;
  }

  private submitQueue(): void {
    const start = performance.now();
    const planned: { region: Region; members: Planner["members"] }[] = [];
    for (const root of this.queue) {
      if (!root.live || this.isAwaited(root)) continue;
      const { members } = new Planner(root, this.isBusy(root) ? FAR : NEAR, this.cache, this.layout);
      planned.push({ region: this.begin(root, [...new Set(members.map(({ block }) => block))]), members });
    }
    this.queue.clear();
    this.urgent = false;
    if (planned.length === 0) return;

    const words = this.copyOut(planned.flatMap(({ members }) => members));
    const regions = planned.map(({ region, members }) => ({
      root: members[0].node,
      final: region.version >= VERSIONS_BEFORE_FINAL,
    }));
    const { evictions } = this.statistics;
    this.statistics.planningMs += performance.now() - start;
    compile({ addresses: this.addresses, plans: encodePlans(regions), words }, (compiled) => {
      const batch = planned.map(({ region }) => region);
      this.install(batch, compiled, this.statistics.evictions === evictions);
    });
  }

  private begin(root: Block, blocks: readonly Block[]): Region {
    const version = (this.regionAt(root)?.version ?? -1) + 1;
    const discard = (): void => this.discard(region);
    const region: Region = { root, blocks, version, module: undefined, index: 0, discarded: false, discard };
    // Unlike `push`, this leaves no spare room in the list, and there are many.
    for (const block of blocks) block.dependents = block.dependents?.concat(region) ?? [region];
    this.underWay.add(region);
    this.statistics[version > 0 ? "regionsRecompiled" : "regionsCompiled"]++;
    return region;
  }

  private copyOut(members: Planner["members"]): Int32Array {
    let size = SHARED_CONSTANT_BYTES >> 2;
    for (const { block } of members) size += (block.end - block.address + block.poolEnd - block.starts) >> 2;
    const copy = new Int32Array(size);
    const { constants } = this.addresses;
    copy.set(this.words.subarray(constants >> 2, (constants + SHARED_CONSTANT_BYTES) >> 2));
    let at = SHARED_CONSTANT_BYTES >> 2;
    const append = (start: number, end: number): number => {
      for (let word = start >> 2; word < end >> 2; word++) copy[at++] = this.words[word];
      return at - (end >> 2);
    };
    for (const { block, node } of members) {
      node.codeShift = append(block.address, block.end);
      node.poolShift = append(block.starts, block.poolEnd);
      this.statistics.instructionsCompiled += block.instructions;
    }
    return copy;
  }

  /** @param linksHold False after an eviction, when the address of a block that is linked to may be another's. */
  private install(regions: readonly Region[], compiled: CompiledBatch, linksHold: boolean): void {
    const start = performance.now();
    const { interpreter, statistics } = this;
    const targets = compiled.links.map((address) => (linksHold ? this.cache.at(address) : undefined));
    const links = new LinkTable(targets, interpreter.dispatch);
    const module = { compiled, links, liveRegions: 1 };
    const imports = [interpreter.runtime.call, interpreter.dispatch, interpreter.resume];
    const functions = instantiate(compiled.module, this.layout.memory.wasm, links.table, imports);
    for (const [i, region] of regions.entries()) {
      this.underWay.delete(region);
      if (!region.discarded) this.activate(region, module, functions[i]);
    }
    release(module);
    statistics.modules++;
    statistics.writingMs += compiled.milliseconds;
    statistics.installingMs += performance.now() - start;
  }

  private activate(region: Region, module: Module, compiled: WasmFunction): void {
    const { root } = region;
    const index = this.takeIndex();
    this.regions[index]?.discard();
    this.regionAt(root)?.discard();
    region.module = module;
    region.index = index;
    module.liveRegions++;
    this.liveRegions++;
    this.regions[index] = region;
    this.route(root, index, compiled);
    for (const block of region.blocks) if (!block.compiled) this.setHeat(block, this.initialHeat);
    this.setHeat(root, patience(region));
  }

  private takeIndex(): number {
    const isFull = this.liveRegions === MAX_REGIONS - 1;
    do this.lastIndex = (this.lastIndex % (MAX_REGIONS - 1)) + 1;
    while (!isFull && this.regions[this.lastIndex]);
    return this.lastIndex;
  }

  private discard(region: Region): void {
    region.discarded = true;
    for (const block of region.blocks) block.dependents = block.dependents?.filter((other) => other !== region);
    if (!region.module) return;
    this.liveRegions--;
    this.regions[region.index] = undefined;
    this.route(region.root, region.index, undefined);
    this.setHeat(region.root, this.initialHeat);
    release(region.module);
  }

  /** Makes every way to a block lead to a function, or to none. */
  private route(block: Block, index: number, compiled: WasmFunction | undefined): void {
    block.compiled = compiled;
    this.interpreter.regions.set(index, compiled ?? null);
    this.words[(block.address + Header.Region) >> 2] = compiled ? index : 0;
    for (const linker of block.linkers ?? []) linker.update(block);
  }

  private regionAt(block: Block): Region | undefined {
    return this.regions[this.words[(block.address + Header.Region) >> 2]];
  }

  private setHeat(block: Block, heat: number): void {
    this.words[(block.address + Header.Heat) >> 2] = heat;
  }
}

function patience({ version }: Region): number {
  return PATIENCE << Math.min(version, 16);
}

function release(module: Module): void {
  if (--module.liveRegions === 0) module.links.release();
}

import { CALLBACK, REGION, RESUME } from "../emit-common.ts";
import { ModuleBuilder } from "../wasm/module.ts";
import type { Batch, CompiledBatch } from "./plan.ts";
import { decodePlans } from "./plan-encoding.ts";
import { RegionFunction } from "./region-function.ts";
import { RegionWriter } from "./region-writer.ts";

/** Turns the plans of some regions into one module. It runs on either thread. */
export function writeBatch({ addresses, plans, words }: Batch): CompiledBatch {
  const start = performance.now();
  const module = new ModuleBuilder(addresses.memoryBytes);
  const shared = {
    callHelper: module.import(CALLBACK),
    dispatch: module.import(REGION[addresses.addressType]),
    resume: module.import(RESUME[addresses.addressType]),
    regionType: module.typeIndex(REGION[addresses.addressType]),
    links: new Map<number, number>(),
    groups: [],
    besideCode: [],
    windowed: [],
  };
  for (const { root, final } of decodePlans(plans)) {
    const out = new RegionFunction(root, addresses, words, shared);
    new RegionWriter(out, root, final).write();
    module.add(out.code);
  }
  const { groups, besideCode, windowed } = shared;
  const links = [...shared.links.keys()];
  return { module: module.compile(), links, groups, besideCode, windowed, milliseconds: performance.now() - start };
}

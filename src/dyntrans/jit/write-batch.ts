import { CALLBACK, REGION } from "../emit-common.ts";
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
    regionType: module.typeIndex(REGION[addresses.addressType]),
    links: [],
    groups: [],
    besideCode: [],
  };
  for (const { root, final } of decodePlans(plans)) {
    const out = new RegionFunction(root, addresses, words, shared);
    new RegionWriter(out, root, final).write();
    module.add(out.code);
  }
  const { links, groups, besideCode } = shared;
  return { module: module.compile(), links, groups, besideCode, milliseconds: performance.now() - start };
}

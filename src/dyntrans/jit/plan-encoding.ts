/** Flattens plans into one array. Cloning their objects for another thread would cost several times as much. */
import type { Edge, Node, RegionPlan } from "./plan.ts";

export function encodePlans(regions: readonly RegionPlan[]): Float64Array {
  const out: number[] = [];
  for (const { root, final } of regions) {
    const indexes = new Map([[root, 0]]);
    for (const { edges } of indexes.keys()) {
      for (const { to } of edges) if (!indexes.has(to)) indexes.set(to, indexes.size);
    }
    out.push(Number(final), indexes.size);
    for (const node of indexes.keys()) {
      out.push(node.address, node.end, node.key, node.mode, node.instructions, node.delta, node.page);
      out.push(Number(node.outside), node.codeShift, node.poolShift, node.runs, Number(node.changesMode));
      out.push(node.warmExits.length, ...node.warmExits);
    }
    for (const { edges } of indexes.keys()) {
      out.push(edges.length);
      for (const { exit, to, afterCall } of edges) out.push(exit, indexes.get(to) as number, Number(afterCall));
    }
  }
  return new Float64Array(out);
}

export function decodePlans(numbers: Float64Array): RegionPlan[] {
  let at = 0;
  const next = (): number => numbers[at++];
  const small = (): number => next() | 0;
  const list = <T>(read: () => T): T[] => {
    const items = [];
    for (let left = next(); left > 0; left--) items.push(read());
    return items;
  };
  const regions: RegionPlan[] = [];
  while (at < numbers.length) {
    const final = next() !== 0;
    const nodes = list(
      (): Node => ({
        address: small(),
        end: small(),
        key: next(),
        mode: small(),
        instructions: small(),
        delta: small(),
        page: small(),
        outside: next() !== 0,
        codeShift: small(),
        poolShift: small(),
        runs: next(),
        changesMode: next() !== 0,
        warmExits: list(small),
        edges: [],
      }),
    );
    for (const { edges } of nodes)
      edges.push(...list((): Edge => ({ exit: small(), to: nodes[small()], afterCall: next() !== 0 })));
    regions.push({ root: nodes[0], final });
  }
  return regions;
}

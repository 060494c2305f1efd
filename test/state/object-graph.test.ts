import { expect, test } from "vitest";
import { ObjectGraph } from "../../src/state/object-graph.ts";

function sample() {
  const leaf = { count: 1 };
  return { leaf, list: [leaf, 2], map: new Map([[leaf, 3]]), set: new Set([4]), bytes: Uint8Array.of(5), big: 6n };
}

test("objects go back to what they held, and keep their identity", () => {
  const root = sample();
  const { leaf, list } = root;
  const graph = new ObjectGraph([root], () => false);
  const copy = graph.copy();
  leaf.count++;
  list.shift();
  root.map.set({}, 0).delete(leaf);
  root.set.clear();
  root.bytes[0] = 0;
  Object.assign(root, { leaf: {}, big: 0n, added: true });
  graph.restore(copy);
  expect(root).toEqual(sample());
  expect([root.leaf === leaf, root.list === list, root.map.has(leaf)]).toEqual([true, true, true]);
});

test("what is outside is left alone, getters do not run, and what is unchanged is not copied twice", () => {
  const outside = { count: 1 };
  const root = {
    outside,
    bytes: new Uint8Array(100_000),
    get costly() {
      throw new Error("it was read");
    },
  };
  const graph = new ObjectGraph([root], (object) => object === outside);
  const [first, second] = [graph.copy(), graph.copy()];
  outside.count++;
  graph.restore(first);
  expect([outside.count, first.bytes > 100_000, second.bytes < 1000]).toEqual([2, true, true]);
});

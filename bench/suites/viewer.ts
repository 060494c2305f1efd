/** How fast the viewer shows a screen, and what watching costs the guest. The peer is the same run, unwatched. */
import { fileURLToPath } from "node:url";
import { bareMix } from "../../scripts/guests/bare.ts";
import { expectedOutput } from "../../scripts/guests/boot.ts";
import { drawingGuest } from "../../test/support/drawing.ts";
import { type Benchmark, type Figure, gxemulTs } from "../benchmark.ts";
import type { Report } from "./viewer/watch.ts";

const WATCH = [process.execPath, "--import", "tsx", fileURLToPath(new URL("viewer/watch.ts", import.meta.url))];
const common = { peer: "no viewer", guestMiB: 32 };

/** `viewer/watch.ts` prints its report as the last line. */
function reported(name: keyof Report, figure: Omit<Figure, "name" | "measure">): Figure {
  return { name, ...figure, measure: ({ output }) => JSON.parse(output.slice(output.lastIndexOf("{")))[name] };
}

function sides(args: (scratch: string) => string[]) {
  return {
    ours: (scratch: string) => [...WATCH, ...gxemulTs("--view", ...args(scratch))],
    peer: (scratch: string) => [...WATCH, ...gxemulTs(...args(scratch))],
  };
}

function screen(name: string, afterwards: string, figure: Figure): Benchmark {
  const args = (scratch: string) => ["-q", "--timeout", "5", ...drawingGuest(scratch, afterwards)];
  return {
    ...common,
    name: `viewer/${name}`,
    figures: [figure],
    prepare: () => ({ ...sides(args), result: () => "" }),
  };
}

const mix: Benchmark = {
  ...common,
  name: "viewer/mix",
  figures: [reported("time", { ratio: 1.1 })],
  prepare() {
    const program = bareMix("mipsel");
    return {
      ...sides(() => ["-q", "-E", "testmips", program]),
      result: (output) => output.slice(0, output.lastIndexOf("{")).replaceAll("\r", ""),
      expected: expectedOutput("mix"),
    };
  },
};

export default [
  screen("redraw", "animate", reported("frame-interval", { unit: "ms", limit: 33.3 })),
  screen("still", "answer", reported("later-pictures", { unit: "bytes", limit: 0 })),
  mix,
];

/** Turns runs into the rows of a Markdown table. */
import type { Benchmark, Figure } from "./benchmark.ts";
import type { Run } from "./run.ts";

export interface Row {
  readonly name: string;
  readonly unit: string;
  readonly ours?: number;
  readonly peer?: number;
  readonly peerName: string;
  readonly ratio?: number;
  readonly target?: string;
  /** Undefined when there is no target, or no peer to hold it against. */
  readonly met?: boolean;
}

/** What the emulator may use on top of the guest's RAM: 400 MB. */
const OVERHEAD_MIB = 400e6 / 2 ** 20;

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

function geometricMean(values: readonly number[]): number {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}

/** With no runs of the peer, the rows have only our figures. */
export function rowsOf(benchmark: Benchmark, figures: readonly Figure[], ours: Run[], peers: Run[]): Row[] {
  const row = (figure: Omit<Figure, "measure">, ours: number, peer: number | undefined): Row => {
    const { unit = "s", limit } = figure;
    const ratio = peer === undefined || limit !== undefined ? undefined : ours / peer;
    const common = { name: `${benchmark.name}/${figure.name}`, unit, ours, peer, peerName: benchmark.peer, ratio };
    if (limit !== undefined) return { ...common, target: `${limit} ${unit}`, met: ours <= limit };
    if (figure.ratio === undefined) return common;
    return {
      ...common,
      target: `${Number(figure.ratio.toFixed(3))}`,
      met: ratio === undefined ? undefined : ratio <= figure.ratio,
    };
  };
  const both = (of: (runs: Run[]) => number) => [of(ours), peers.length > 0 ? of(peers) : undefined] as const;
  const typical = (figure: Figure, runs: Run[]) => median(runs.map(figure.measure));

  const rows = figures.map((figure) => row(figure, ...both((runs) => typical(figure, runs))));
  if (benchmark.meanRatio !== undefined && figures.length === benchmark.figures.length) {
    const means = both((runs) => geometricMean(figures.map((figure) => typical(figure, runs))));
    rows.push(row({ name: "geometric-mean", ratio: benchmark.meanRatio }, ...means));
  }
  const memory = { name: "peak-memory", unit: "MiB", limit: Math.floor(benchmark.guestMiB + OVERHEAD_MIB) };
  return [...rows, row(memory, ...both((runs) => Math.max(...runs.map((run) => run.peakMiB))))];
}

export function table(rows: readonly Row[]): string {
  const amount = (value: number | undefined, unit: string) =>
    value === undefined ? "" : `${value.toFixed(unit === "MiB" ? 0 : 2)} ${unit}`;
  const lines = [
    ["Figure", "gxemul-ts", "Peer", "Its figure", "Ratio", "At most", "Target"],
    ...rows.map(({ name, unit, ours, peer, peerName, ratio, target = "", met }) => [
      ...[name, amount(ours, unit), peerName, amount(peer, unit), ratio?.toFixed(3) ?? "", target],
      met === undefined ? "" : met ? "met" : "MISSED",
    ]),
  ];
  const widths = lines[0].map((_, column) => Math.max(...lines.map((line) => line[column].length)));
  const rule = widths.map((width) => "-".repeat(width));
  return lines
    .toSpliced(1, 0, rule)
    .map((line) => `| ${line.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`)
    .join("\n");
}

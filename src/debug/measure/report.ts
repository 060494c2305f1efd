import type { CacheCounts, Measurement } from "./measurement.ts";

const FUNCTIONS_SHOWN = 20;

type Cell = string | number | undefined;

/** A name, and then figures. */
function row(name: string, ...figures: Cell[]): string {
  const cells = figures.map((cell) =>
    (typeof cell === "number" ? String(+cell.toFixed(3)) : (cell ?? "")).padStart(14),
  );
  return `${name.replace(/\p{C}/gu, "?").padEnd(24)}${cells.join("")}`.trimEnd();
}

function cacheRow(name: string, { accesses, misses }: CacheCounts): string {
  return row(name, accesses, misses, `${((100 * misses) / (accesses || 1)).toFixed(1)}%`);
}

export function formatMeasurement({ instructions, cost, classes, functions, timing }: Measurement): string {
  const tables = [
    [
      row("Class", "Instructions"),
      ...Object.entries(classes).map(([name, count]) => row(name, count)),
      row("all", instructions),
      row("weighted cost", cost),
    ],
    [
      row("Function", "Instructions", "Cost", timing && "Cycles"),
      ...functions.slice(0, FUNCTIONS_SHOWN).map((each) => row(each.name, each.instructions, each.cost, each.cycles)),
    ],
  ];
  if (timing) {
    const stalls = Object.entries(timing.stalls).map(([name, cycles]) => row(`${name} stalls`, cycles));
    tables.push(
      [row("Pipeline", "Cycles"), ...stalls, row("all", timing.cycles)],
      [
        row("Cache", "Accesses", "Misses", "Miss rate"),
        cacheRow("instruction", timing.icache),
        cacheRow("data", timing.dcache),
      ],
    );
  }
  return `${tables.map((lines) => lines.join("\n")).join("\n\n")}\n`;
}

import { expect, test } from "vitest";
import { median, rowsOf } from "../../bench/report.ts";
import { jobOutput } from "../../scripts/guests/boot.ts";

const figures = [
  { name: "a", ratio: 1, measure: (run) => run.a },
  { name: "b", ratio: 1, measure: (run) => run.b },
];
const benchmark = { name: "suite", peer: "peer", guestMiB: 100, figures, meanRatio: 0.8 };
const summary = (rows) => rows.map(({ name, ratio, met }) => [name, ratio?.toFixed(3), met]);

test("a median is the middle value, or halfway between the middle two", () => {
  expect([median([10, 2, 3]), median([10, 2, 4, 1])]).toEqual([3, 3]);
});

test("each figure, their geometric mean and peak memory are held against their own targets", () => {
  const rows = rowsOf(benchmark, figures, [{ a: 1, b: 8, peakMiB: 500 }], [{ a: 8, b: 4, peakMiB: 900 }]);
  expect(summary(rows)).toEqual([
    ["suite/a", "0.125", true],
    ["suite/b", "2.000", false],
    ["suite/geometric-mean", "0.500", true],
    ["suite/peak-memory", undefined, false],
  ]);
});

test("without the peer no ratio is called met, and without all figures there is no mean", () => {
  expect(summary(rowsOf(benchmark, [figures[0]], [{ a: 1, peakMiB: 200 }], []))).toEqual([
    ["suite/a", undefined, undefined],
    ["suite/peak-memory", undefined, true],
  ]);
});

test("a job's output is what lies between the guest's marks, and a job that failed has none", () => {
  const transcript =
    "boot\r\nguest: ready\r\n1\r\nguest: a ended with status 0\r\n2\r\nguest: b ended with status 1\r\n";
  expect([jobOutput(transcript, "a"), jobOutput(transcript, "b")]).toEqual(["1\n", undefined]);
});

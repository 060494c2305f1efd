import { expect, test } from "vitest";
import { Random } from "../../../src/core/random.ts";
import { restoreState, saveState } from "../../../src/core/state.ts";
import { decstation5000 } from "../../../src/machines/mips/decstation.ts";
import { malta } from "../../../src/machines/mips/malta.ts";
import { boardRig, program, SPIN } from "../../support/mips-boards.ts";
import { ROUNDS } from "../../support/properties.ts";
import { drive, patterned } from "../../support/sample-drives.ts";

const ACCESSES = 20_000 * ROUNDS;
const ports = (start, count, stride = 1) => Array.from({ length: count }, (_, i) => start + i * stride);
const isa = (...runs) => runs.flatMap(([start, count]) => ports(0x1800_0000 + start, count));
/** Commands and small counts, which take a device further than most bytes do. */
const TELLING = [
  0, 0, 0, 1, 1, 2, 3, 8, 0x0a, 0x10, 0x10, 0x11, 0x12, 0x1a, 0x20, 0x28, 0x30, 0x41, 0x42, 0x43, 0x80, 0x90, 0xa0,
  0xc8, 0xe0, 0xf0,
];

const BOARDS = {
  malta: {
    definition: malta,
    media: ["disk", "cdrom"],
    registers: isa(
      [0x1f0, 8],
      [0x1f0, 8],
      [0x3f6, 1],
      [0x2000, 8],
      [0x20, 2],
      [0xa0, 2],
      [0x40, 4],
      [0x61, 1],
      [0x70, 2],
      [0x3f8, 8],
    ),
  },
  "3max": {
    definition: decstation5000,
    media: ["disk", "cdrom", "tape"],
    registers: [
      ...[0, 1, 2, 2, 2, 2, 2, 2, 3, 3, 3, 3, 4, 5].map((register) => 0x1f40_0000 + 4 * register),
      ...[0x1f44_0000, 0x1f90_0000, 0x1f90_0004, 0x1ff0_0000, ...ports(0x1fe0_0000, 4, 8), ...ports(0x1e20_0000, 4, 4)],
    ],
  },
};

function create({ definition, media }) {
  const drives = media.map((medium, id) => drive(patterned(1 << 16), { medium, id }));
  return boardRig(definition, { programs: [program(SPIN)], drives, screens: 1, randomMemory: true, memoryMiB: 1 });
}

/** Returns all that was read. */
function access({ bus }, registers, seed) {
  const random = new Random(seed);
  const pick = (choices) => choices[random.next() % choices.length];
  return Array.from({ length: ACCESSES }, () => {
    const address = pick(registers);
    const size = address % 4 === 0 ? pick([1, 1, 2, 4]) : 1;
    if (random.next() % 4 === 0) return bus.read(address, size);
    bus.write(address, size, random.next() % 4 === 0 ? random.next() : pick(TELLING));
    return 0;
  }).join();
}

test.each(Object.keys(BOARDS))("%s bears random accesses, and its declared state is all that it remembers", (name) => {
  const { registers } = BOARDS[name];
  const [original, copy] = [create(BOARDS[name]), create(BOARDS[name])];
  access(original, registers, 1);
  const [from, to] = [original.machine.board, copy.machine.board];
  for (const [index, { bytes }] of from.memories.entries()) to.memories[index].write(0, bytes);
  for (const [index, { disk }] of from.setup.drives.entries()) to.setup.drives[index].disk.bytes.set(disk.bytes);
  for (const [key, part] of from.parts) restoreState(to.parts.get(key), saveState(part));
  expect(access(copy, registers, 2) === access(original, registers, 2)).toBe(true);
});

/** Random contents for the x87's and SSE's registers, and for the memory that their instructions read. */
import { DOUBLE, EXTENDED, SINGLE } from "../../src/cpus/float/index.ts";
import { MEMORY_AT, STATE, writeField } from "./x86-trials.ts";

const EXCEPTIONS = 0x3f;

function lanes(bits, make) {
  let vector = 0n;
  for (let at = 0; at < 128; at += bits) vector |= make() << BigInt(at);
  return vector;
}

/** Fast paths want every lane to be an everyday number. */
function everyday(dice, format) {
  const fraction = dice.integer(format.precision - 1);
  return dice.oneIn(8)
    ? 0n
    : format.pack(dice.oneIn(3), format.bias - 4 + dice.below(16), fraction | format.integerBit);
}

/** Some have the wrong integer bit, which makes them pseudo-denormals or unsupported. */
function extended(dice) {
  return dice.float(EXTENDED) ^ (dice.oneIn(24) ? EXTENDED.integerBit : 0n);
}

const character = (dice) => BigInt(dice.oneIn(14) ? 0 : dice.pick([0x61, 0x61, 0x62, 0x7a, 0xe9]));
const decimal = (dice) => BigInt(`0x${dice.pick(["80", "00"])}${String(dice.integer(59)).padStart(18, "0")}`);

/** Each makes 16 bytes. */
const CONTENTS = [
  (dice) => lanes(32, () => dice.float(SINGLE)),
  (dice) => lanes(64, () => dice.float(DOUBLE)),
  (dice) => lanes(32, () => everyday(dice, SINGLE)),
  (dice) => lanes(64, () => everyday(dice, DOUBLE)),
  (dice, bits = dice.pick([8, 16, 32, 64])) => lanes(bits, () => dice.integer(bits)),
  (dice) => lanes(dice.pick([8, 8, 16]), () => character(dice)),
  (dice) => (dice.oneIn(4) ? decimal(dice) : extended(dice)),
];

/** Mostly all six. */
const masks = (dice) => (dice.oneIn(4) ? dice.below(64) : EXCEPTIONS);
const stickyFlags = (dice) => dice.pick([0, 0, 0x20, 0x20, dice.below(64)]);

export function randomMxcsr(dice) {
  const modes = dice.oneIn(3) ? dice.next() & 0xe040 : 0;
  return modes | (masks(dice) << 7) | stickyFlags(dice);
}

export function addFloatState(dice, state) {
  const contents = dice.pick(CONTENTS);
  for (let i = 0; i < 16; i++) writeField(state, STATE.at[`xmm${i}`], 16, contents(dice));
  for (let at = MEMORY_AT + 368; at < MEMORY_AT + 656; at += 16) writeField(state, at, 16, contents(dice));
  const number = dice.pick([extended, extended, () => everyday(dice, EXTENDED)]);
  for (let i = 0; i < 8; i++) writeField(state, STATE.at[`st${i}`], 10, number(dice));
  state.writeUInt32LE(randomMxcsr(dice), STATE.at.mxcsr);

  const control = 0x40 | masks(dice) | (dice.oneIn(2) ? 0x300 : (dice.pick([0, 2, 3]) << 8) | (dice.below(4) << 10));
  const top = dice.below(8);
  const sticky = stickyFlags(dice) & (dice.oneIn(8) ? EXCEPTIONS : control);
  const summary = sticky & ~control ? 0x8080 : 0;
  const inUse = dice.pick([0x3f, 0x3f, 0x7f, 0x7f, 0xff, dice.below(256)]);
  state.writeUInt16LE(control, STATE.at.fcw);
  state.writeUInt16LE((dice.next() & 0x4700) | (top << 11) | sticky | summary, STATE.at.fsw);
  state.writeUInt8(((inUse << top) | (inUse >> (8 - top))) & 0xff, STATE.at.ftw);
}

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { assemble, START } from "./mips-cpu.ts";

const DRAW = `
  frame: li t0,0xb2000000; li t2,0
  row: li t1,0
  pixel: sb t1,0(t0); sb t2,1(t0); xor t3,t1,t2; addu t3,t3,s0; sb t3,2(t0)
  addiu t1,t1,1; slti t3,t1,640; bne t3,zero,pixel; addiu t0,t0,3
  addiu t2,t2,1; slti t3,t2,480; bne t3,zero,row; nop`;

const AFTERWARDS = {
  /** Prints "!", then answers each byte with the next in ASCII. It halts on a full stop. */
  answer: `
    li t0,0xb0000000; li t1,33; sb t1,0(t0); li t2,46
    poll: lbu t1,0(t0); beq t1,zero,poll; nop; beq t1,t2,halt; addiu t1,t1,1; b poll; sb t1,0(t0)
    halt: sb zero,16(t0)`,
  sleep: "idle: wait; b idle; nop",
  /** Draws again and again, each time with every pixel changed. */
  animate: "b frame; addiu s0,s0,1",
};

/** The arguments that run a program on testmips which fills its 640 by 480 screen with `patternAt`. */
export function drawingGuest(folder, afterwards = "answer") {
  const path = join(folder, `${afterwards}.bin`);
  writeFileSync(path, Uint32Array.from(assemble(`li s0,0; ${DRAW}; ${AFTERWARDS[afterwards]}`, START)));
  return ["-E", "testmips", "--byte-order", "little", `0x${START.toString(16)}:${path}`];
}

export function patternAt(x, y) {
  return [x & 0xff, y & 0xff, (x ^ y) & 0xff];
}

/** The bytes of a picture whose pixels `colourAt` gives. */
export function pixelsOf(width, height, colourAt) {
  const bytes = Buffer.alloc(3 * width * height);
  for (let y = 0; y < height; y++) for (let x = 0; x < width; x++) bytes.set(colourAt(x, y), 3 * (y * width + x));
  return bytes;
}

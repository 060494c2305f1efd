import { expect, test } from "vitest";
import { describe } from "../../../src/debug/measure/classify.ts";
import { Meter } from "../../../src/debug/measure/meter.ts";
import { assemblyRunner } from "../../support/assembly.ts";
import { scratchFolder } from "../../support/tools.ts";

const run = assemblyRunner(scratchFolder());

async function measure(source, options, request = {}) {
  const meter = new Meter(options);
  const { instructions, status } = await run(source, { ...request, observe: meter.observe });
  expect(status).toBe(0);
  expect(meter.result().instructions).toBe(instructions);
  return meter.result();
}

/** The example of docs/measuring.md. */
const SQUARES = `
  main:   li $s0, 10
  loop:   jal square
          addiu $s0, $s0, -1
          bnez $s0, loop
          li $v0, 10
          syscall
  square: lw $t0, 0($sp)
          mul $t0, $t0, $t0
          jr $ra`;

test("instructions are counted by class and by function, with weights", async () => {
  const { classes, cost, functions, timing } = await measure(SQUARES, { weights: { multiply: 4, jump: 1.5 } });
  expect(classes).toEqual({
    alu: 12,
    multiply: 10,
    divide: 0,
    load: 10,
    store: 0,
    branch: 10,
    jump: 20,
    float: 0,
    system: 1,
  });
  expect(cost).toBe(63 + 3 * 10 + 0.5 * 20);
  expect(functions).toEqual([
    { name: "square", instructions: 30, cost: 65 },
    { name: "main", instructions: 33, cost: 38 },
  ]);
  expect(timing).toBeUndefined();
});

test("cycles follow the documented rules", async () => {
  const { timing, functions } = await measure(SQUARES, { timing: true });
  // Ten calls, ten returns and nine taken branches; two lines of code and one of data.
  expect(timing.stalls).toEqual({ load: 10, branch: 29, multiply: 30, divide: 0, miss: 30 });
  expect(timing.cycles).toBe(63 + 4 + 10 + 29 + 30 + 30);
  expect(functions.map(({ cycles }) => cycles)).toEqual([30 + 10 + 10 + 30 + 20, 33 + 19 + 10]);
});

test("a load stalls only the next instruction, and only if that reads it", async () => {
  const stalls = async (code) =>
    (await measure(`main: lw $t0 ($sp); ${code}; li $v0 10; syscall`, { timing: true })).timing.stalls.load;
  expect(await stalls("sw $t0 ($sp)")).toBe(1);
  expect(await stalls("mult $t0 $t1")).toBe(1);
  expect(await stalls("addu $t0 $t1 $t2")).toBe(0);
  expect(await stalls("nop; addu $t1 $t0 $t0")).toBe(0);
});

test("a delay slot hides one cycle of a taken branch", async () => {
  const source = "main: b done; nop; nop; done: li $v0 10; syscall";
  const { timing } = await measure(source, { stalls: { branch: 3 } }, { assembly: { delaySlots: true } });
  expect(timing.stalls.branch).toBe(2);
});

test("going through a matrix by columns misses more than going by rows", async () => {
  const traverse = (outer, inner) => `
    .data
    matrix: .space 16384
    .text
    main:  li $t0 0
    outer: li $t1 0
    inner: sll $t2 $t0 ${outer}; sll $t3 $t1 ${inner}; addu $t2 $t3; lw $t4 matrix($t2)
           addiu $t1 1; blt $t1 64 inner
           addiu $t0 1; blt $t0 64 outer
           jr $ra`;
  const options = { dcache: { size: 1024, line: 32, ways: 2 } };
  expect((await measure(traverse(8, 2), options)).timing.dcache).toEqual({ accesses: 4096, misses: 4096 / 8 });
  expect((await measure(traverse(2, 8), options)).timing.dcache).toEqual({ accesses: 4096, misses: 4096 });
});

test.each([
  ["mips", "sll t0,t1,0x2", "alu", ["t1"]],
  ["mips", "lui at,0x1001", "alu", []],
  ["mips", "add.d $f0,$f2,$f4", "float", ["$f2", "$f4"]],
  ["mips", "lwc1 $f3,4(a0)", "load", ["a0"], "$f2"],
  ["arm", "ldr r0, [r1, #4]", "load", ["r1"], "r0"],
  ["arm", "pop {r4, r5}", "load", [], "r5"],
  ["arm", "bls 0x100", "branch", []],
  ["arm", "bl 0x100", "jump", []],
  ["arm", "bic r0, r1, r2", "alu", ["r1", "r2"]],
  ["arm", "adds r0, #1", "alu", ["r0"]],
  ["x86", "mov eax,DWORD PTR [rbp-0x4]", "load", ["rbp"], "rax"],
  ["x86", "mov DWORD PTR [rdi],esi", "store", ["rdi", "rsi"]],
  ["x86", "imul eax,ecx", "multiply", ["rax", "rcx"]],
  ["x86", "notrack jmp rax", "jump", ["rax"]],
])("%s: %s is of class %s", (family, text, kind, reads, loads = undefined) => {
  expect(describe(family, text)).toEqual({ class: kind, reads, loads });
});

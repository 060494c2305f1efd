/** Input and output. */
import { type I32, Type } from "../../../dyntrans/index.ts";
import type { X86Cpu } from "../cpu.ts";
import { instruction, type Semantics } from "../decode/instruction.ts";
import { helper } from "../helper.ts";
import { checkPortAccess } from "../system/tasks.ts";

/** What comes before every access to a port. */
function approachPort(cpu: X86Cpu, port: number, size: number): void {
  checkPortAccess(cpu, port, size);
  cpu.debug.watchPort(port, size);
}

export const readPort = helper(
  [Type.I32, Type.I32],
  (cpu, port, size) => {
    approachPort(cpu, port, size);
    return cpu.ports.read(port, size);
  },
  { result: Type.I32 },
);

export const writePort = helper([Type.I32, Type.I32, Type.I32], (cpu, port, size, value) => {
  approachPort(cpu, port, size);
  cpu.ports.write(port, size, value);
});

const input: Semantics = (e, target, port) => {
  e.write(target, e.observe(readPort, e.readUnsigned(port) as I32, e.sizeOf(target)));
};

const output: Semantics = (e, port, source) => {
  e.observe(writePort, e.readUnsigned(port) as I32, e.sizeOf(source), e.read(source) as I32);
};

export const portInstructions = [
  instruction("in AL,Ib", "e4", input),
  instruction("in eAX,Ib", "e5", input),
  instruction("in AL,DX", "ec", input),
  instruction("in eAX,DX", "ed", input),
  instruction("out Ib,AL", "e6", output),
  instruction("out Ib,eAX", "e7", output),
  instruction("out DX,AL", "ee", output),
  instruction("out DX,eAX", "ef", output),
];

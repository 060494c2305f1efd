/** Everything that a CPU family needs from the engine. */
export type { CodeReader } from "./code-reader.ts";
export { Engine } from "./engine.ts";
export { Access, type Extent, type Guest, LEFT, Readiness, SPACE_MASK, Translation } from "./guest.ts";
export type { Builder } from "./ir/builder.ts";
export type { Helper } from "./ir/helper.ts";
export { AccessFlag, JumpKind } from "./ir/micro-op.ts";
export type { WidthName } from "./ir/operations.ts";
export type { Register } from "./ir/register.ts";
export type { F32, F64, I32, I64, IntegerType, Operand, V128, Value } from "./ir/value.ts";
export { memoryFor } from "./layout.ts";
export { DecodeTable, type Fields, Pattern } from "./pattern.ts";
export { DEVICE } from "./virtual-memory.ts";
export { Type } from "./wasm/opcodes.ts";

import type { Board } from "./board.ts";

/** A kind of machine. */
export interface MachineDefinition {
  readonly defaults: { readonly memoryMiB: number; readonly frequency: number };
  readonly limits: { readonly memoryMiB: number; readonly cpus: number };
  /** Wires the devices together. It may refuse the setup with a `UserError`. */
  build(board: Board): void;
}

export function defineMachine(definition: MachineDefinition): MachineDefinition {
  return definition;
}

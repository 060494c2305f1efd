import type { Block } from "../block.ts";
import type { WasmFunction } from "../wasm/module.ts";

/**
 * The table through which the regions of one module jump to other regions. Each module has its own,
 * because Node 20 copies a table for every instance that imports it.
 */
export class LinkTable {
  readonly table: WebAssembly.Table;

  /** @param unlinked Stands in for a region that does not exist. */
  constructor(
    private readonly targets: readonly (Block | undefined)[],
    private readonly unlinked: WasmFunction,
  ) {
    this.table = new WebAssembly.Table({ element: "anyfunc", initial: targets.length });
    for (const [slot, block] of targets.entries()) {
      this.table.set(slot, block?.compiled ?? unlinked);
      if (block) block.linkers = block.linkers?.concat(this) ?? [this];
    }
  }

  update(block: Block): void {
    this.table.set(this.targets.indexOf(block), block.compiled ?? this.unlinked);
  }

  /** The module has no live region left. It must not be kept alive, nor keep others alive. */
  release(): void {
    for (const [slot, block] of this.targets.entries()) {
      if (block) block.linkers = block.linkers?.filter((linker) => linker !== this);
      this.table.set(slot, this.unlinked);
    }
  }
}

import { WASM_PAGE } from "../../core/memory.ts";
import { Bytes } from "./bytes.ts";
import type { Code } from "./code.ts";
import { type Signature, TYPE_CODES } from "./opcodes.ts";

enum Section {
  Custom = 0,
  Type = 1,
  Import = 2,
  Function = 3,
  Export = 7,
  Code = 10,
}

export type WasmFunction = (...args: number[]) => number;

/** Returns the module's functions, in the order they were added. */
export function instantiate(
  module: WebAssembly.Module,
  memory: WebAssembly.Memory,
  table: WebAssembly.Table,
  imports: readonly ((...args: number[]) => unknown)[],
): WasmFunction[] {
  const host = { memory, table, ...imports } as unknown as WebAssembly.ModuleImports;
  return Object.values(new WebAssembly.Instance(module, { host }).exports) as WasmFunction[];
}

/** Assembles a module of functions over one memory and one table. */
export class ModuleBuilder {
  private readonly signatures: Signature[] = [];
  /** The types of the imported functions. */
  private readonly imports: number[] = [];
  private readonly functions: Code[] = [];

  /** @param memoryBytes Knowing it, V8 need not guard the accesses at constant addresses. */
  constructor(private readonly memoryBytes: number) {}

  typeIndex(signature: Signature): number {
    if (!this.signatures.includes(signature)) this.signatures.push(signature);
    return this.signatures.indexOf(signature);
  }

  /** Returns the function's index. All imports come before the first `add`. */
  import(signature: Signature): number {
    return this.imports.push(this.typeIndex(signature)) - 1;
  }

  /** Returns the function's index. */
  add(code: Code): number {
    this.typeIndex(code.signature);
    return this.imports.length + this.functions.push(code) - 1;
  }

  compile(): WebAssembly.Module {
    return new WebAssembly.Module(this.encode());
  }

  private encode(): Uint8Array<ArrayBuffer> {
    const { functions, imports } = this;
    const module = new Bytes().list([0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0]);
    const section = (id: Section, content: Bytes): Bytes => module.byte(id).sized(content.view());
    const headers = functions.map((code) => code.header());

    section(Section.Type, vector(this.signatures, encodeSignature));
    section(Section.Import, this.encodeImports());
    section(
      Section.Function,
      vector(functions, (out, code) => out.unsigned(this.typeIndex(code.signature))),
    );
    section(
      Section.Export,
      vector(functions, (out, _, i) =>
        out
          .name(String(i))
          .byte(0)
          .unsigned(imports.length + i),
      ),
    );
    const hints = vector(functions, (out, { unlikelyBranches }, i) => {
      out.unsigned(imports.length + i).unsigned(unlikelyBranches.length);
      for (const offset of unlikelyBranches) out.unsigned(headers[i].length + offset).list([1, 0]);
    });
    section(Section.Custom, new Bytes().name("metadata.code.branch_hint").append(hints.view()));
    section(
      Section.Code,
      vector(functions, (out, code, i) => {
        out.unsigned(headers[i].length + code.length + 1);
        out.append(headers[i].view()).append(code.view()).byte(0x0b);
      }),
    );
    const titles = vector(functions, (out, code, i) => out.unsigned(imports.length + i).name(code.title));
    section(Section.Custom, new Bytes().name("name").byte(1).sized(titles.view()));
    return module.view();
  }

  private encodeImports(): Bytes {
    const out = new Bytes().unsigned(this.imports.length + 2);
    out
      .name("host")
      .name("memory")
      .list([2, 0])
      .unsigned(this.memoryBytes / WASM_PAGE);
    out.name("host").name("table").list([1, 0x70, 0, 0]);
    for (const [index, type] of this.imports.entries()) out.name("host").name(String(index)).byte(0).unsigned(type);
    return out;
  }
}

function vector<T>(items: readonly T[], encode: (out: Bytes, item: T, index: number) => void): Bytes {
  const out = new Bytes().unsigned(items.length);
  for (const [index, item] of items.entries()) encode(out, item, index);
  return out;
}

function encodeSignature(out: Bytes, { params, result }: Signature): void {
  out.byte(0x60).unsigned(params.length);
  for (const type of params) out.byte(TYPE_CODES[type]);
  out.list(result === undefined ? [0] : [1, TYPE_CODES[result]]);
}

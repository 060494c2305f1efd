import { type Expression, evaluate } from "./operands.ts";
import { Mistake, quoted, suggestion } from "./source.ts";

/** Each file has its own names, and sees those of the others where it has none. */
export class Symbols {
  private own = new Map<string, Expression>();
  private readonly files: Map<string, Expression>[] = [];
  private readonly resolving = new Set<string>();

  beginFile(): void {
    this.own = new Map();
    this.files.unshift(this.own);
  }

  has(name: string): boolean {
    return this.own.has(name);
  }

  /** Only a constant may be given a new value. */
  define(name: string, value: Expression): void {
    const old = this.own.get(name);
    if (old !== undefined && (typeof old !== "number" || typeof value !== "number")) {
      throw new Mistake(`${quoted(name)} is defined twice.`);
    }
    this.own.set(name, value);
  }

  use(name: string): Expression {
    const { own } = this;
    const value = own.get(name);
    return typeof value === "number" ? value : () => this.resolve(name, own);
  }

  private resolve(name: string, own: Map<string, Expression>): number {
    const file = own.has(name) ? own : this.files.find((other) => other.has(name));
    if (!file) throw new Mistake(`${quoted(name)} is not defined.${suggestion(name, own.keys())}`);
    if (this.resolving.has(name) || this.resolving.size > 16)
      throw new Mistake(`${quoted(name)} is defined by itself.`);
    this.resolving.add(name);
    try {
      // Kept, or names that each use the last one twice would take for ever.
      const value = evaluate(file.get(name) as Expression);
      file.set(name, value);
      return value;
    } finally {
      this.resolving.delete(name);
    }
  }
}

export type SerialTarget =
  | { readonly kind: "stdio" | "null" }
  | { readonly kind: "file"; readonly path: string }
  | { readonly kind: "tcp"; readonly port: number };

/** Reads `N=TARGET`. */
export function parseSerial(text: string): { index: number; target: SerialTarget } | undefined {
  const [, index, name = "", rest] = /^(\d+)=([a-z]+)(?::([^\0]+))?$/i.exec(text) ?? [];
  const target = targetOf(name.toLowerCase(), rest);
  return target && { index: Number(index), target };
}

function targetOf(kind: string, rest: string | undefined): SerialTarget | undefined {
  if (rest === undefined) return kind === "stdio" || kind === "null" ? { kind } : undefined;
  if (kind === "file") return { kind, path: rest };
  return kind === "tcp" && /^\d+$/.test(rest) && Number(rest) <= 0xffff ? { kind, port: Number(rest) } : undefined;
}

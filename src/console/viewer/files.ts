import { readFile } from "node:fs/promises";
import type { ServerResponse } from "node:http";

/** The only files that are ever served. */
const FILES = new Map([
  ["/", { name: "index.html", type: "text/html" }],
  ["/viewer.js", { name: "viewer.js", type: "text/javascript" }],
  ["/viewer.css", { name: "viewer.css", type: "text/css" }],
]);

const HEADERS = {
  // xterm.js styles its cells with style elements.
  "Content-Security-Policy":
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; connect-src 'self'; img-src data:; " +
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  "Referrer-Policy": "no-referrer",
  "X-Content-Type-Options": "nosniff",
  "Cache-Control": "no-store",
};

export function reply(response: ServerResponse, status: number, body: string | Buffer, type = "text/plain"): void {
  response.writeHead(status, { ...HEADERS, "Content-Type": `${type}; charset=utf-8` }).end(body);
}

export async function serveFile(response: ServerResponse, path: string, folder: URL): Promise<void> {
  const file = FILES.get(path);
  if (!file) return reply(response, 404, "There is no such page.\n");
  try {
    reply(response, 200, await readFile(new URL(file.name, folder)), file.type);
  } catch {
    reply(response, 500, `The viewer's ${file.name} is missing. Reinstall gxemul-ts, or run "npm run build".\n`);
  }
}

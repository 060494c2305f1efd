/** `serve.ts PORT FOLDER COMMAND...` serves a folder's files on loopback for as long as a command runs. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createReadStream, statSync } from "node:fs";
import { createServer } from "node:http";
import { basename, join } from "node:path";

const [port, folder, command, ...args] = process.argv.slice(2);
const server = createServer(({ url = "" }, response) => {
  const path = join(folder, basename(url));
  response.setHeader("Content-Length", statSync(path).size);
  createReadStream(path, { highWaterMark: 1 << 20 }).pipe(response);
});
await once(server.listen(Number(port), "127.0.0.1"), "listening");
const [status] = await once(spawn(command, args, { stdio: "inherit" }), "exit");
process.exit(status ?? 1);

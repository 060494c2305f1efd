/** Speaks gdb's remote protocol, for tests that need no gdb. */
import { connect } from "node:net";
import { startCli } from "./cli.ts";

export function framed(data) {
  const sum = Buffer.from(data, "latin1").reduce((total, byte) => (total + byte) % 256, 0);
  return `$${data}#${sum.toString(16).padStart(2, "0")}`;
}

/** Starts the emulator with `args`, which hold `--gdb 0`. `dial` connects to it. */
export async function listening(args, options) {
  const emulator = startCli(args, options);
  const [, port] = await emulator.waitFor(/127\.0\.0\.1:(\d+)/, "stderr");
  const dial = () => connect({ port: Number(port), host: "127.0.0.1", noDelay: true }).on("error", () => {});
  return { ...emulator, dial };
}

/** Returns what sends packets in turn, and resolves to the reply to the last. Console output is passed over. */
export function client(socket) {
  let heard = "";
  let answered = () => {};
  socket.setEncoding("latin1").on("data", (text) => {
    heard += text;
    const reply = /\$(?!O[\da-f]+#)([^#]*)#../.exec(heard);
    if (reply) answered(reply[1]);
  });
  return async (...packets) => {
    let reply = "";
    for (const packet of packets) {
      heard = "";
      socket.write(framed(packet), "latin1");
      reply = await new Promise((resolve) => (answered = resolve));
    }
    return reply;
  };
}

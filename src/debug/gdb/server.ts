import { createServer, type Socket } from "node:net";
import { listenOnLoopback } from "../../console/listen.ts";
import { type Ending, STOPPED } from "../../session/ending.ts";
import type { Debugger } from "../debugger.ts";
import { Connection } from "./connection.ts";
import { GdbStub, type Parting } from "./stub.ts";

/** `--gdb`. The machine waits for the first gdb, runs on when one detaches, and stops again for the next. */
export class GdbServer {
  private connection: Connection | undefined;
  private readonly sockets = new Set<Socket>();
  private notify = (): void => {};

  private constructor(private readonly debug: Debugger) {}

  static async listen(debug: Debugger, port: number): Promise<GdbServer> {
    const { session } = debug.control;
    const gdb = new GdbServer(debug);
    const server = createServer((socket) => gdb.accept(socket));
    const bound = await listenOnLoopback(server, port, "gdb", "Choose another, or 0 for any free one.");
    session.onClose(() => {
      server.close();
      for (const socket of gdb.sockets) socket.destroySoon();
    });
    session.log[port === 0 ? "warn" : "info"](`waiting for gdb: target remote 127.0.0.1:${bound}`);
    return gdb;
  }

  async run(): Promise<Ending> {
    const { control } = this.debug;
    for (let parting: Parting | undefined = "disconnected"; ; ) {
      if (parting === "disconnected" && !this.connection) await new Promise<void>((resolve) => (this.notify = resolve));
      this.notify = () => control.interrupt();
      parting = this.connection && (await new GdbStub(this.debug, this.connection).serve());
      this.connection = undefined;
      if (parting === "killed" && !control.ended) return STOPPED;
      if (!control.ended && parting !== "disconnected") await control.continue();
      if (control.ended) return control.finish();
      if (parting === "disconnected") control.session.log.info("gdb has disconnected. Waiting for another.");
    }
  }

  /** A connection counts once it speaks the protocol, so that checking whether the port is open starts nothing. */
  private accept(socket: Socket): void {
    const connection = new Connection(socket);
    this.sockets.add(socket);
    socket.on("close", () => this.sockets.delete(socket));
    socket.once("data", () => {
      if (this.connection || socket.destroyed) return void socket.destroy();
      this.connection = connection;
      this.notify();
    });
  }
}

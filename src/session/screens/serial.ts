/** `--serial`. */

import { parseSerial, type SerialTarget } from "../../config/serial-target.ts";
import { batched, type SerialEnd } from "../../console/serial-history.ts";
import { TcpSerial } from "../../console/serial-tcp.ts";
import { UserError } from "../../core/errors.ts";
import { LOOPBACK } from "../../core/network.ts";
import type { Output } from "../../files/output.ts";
import { ExitStatus } from "../ending.ts";
import type { Hooks } from "../feature.ts";
import type { Guest } from "../guest.ts";
import type { Session } from "../session.ts";

export function serialPorts(): Hooks {
  const files: [SerialEnd, Output][] = [];
  return {
    attach: (session) => connect(session, files),
    begin(session) {
      for (const [line, output] of files) record(session, line, output);
    },
  };
}

/** The ports that lead to files are added to `files`. Several can share one. */
async function connect(session: Session, files: [SerialEnd, Output][]): Promise<void> {
  for (const guest of session.guests) {
    const targets = targetsOf(guest);
    const onStdio = [...targets.keys()].filter((index) => targets.get(index)?.kind === "stdio");
    if (onStdio.length > 1) {
      throw new UserError(`serial ports ${onStdio.join(" and ")} cannot share stdio.\nGive one a file or a TCP port.`);
    }
    guest.terminalPort = onStdio[0] ?? (targets.has(0) ? undefined : 0);
    for (const [index, target] of targets) {
      if (target.kind === "file")
        files.push([guest.machine.board.serial(index), session.files.claim(target.path, "the serial log")]);
      if (target.kind === "tcp") await serve(session, guest, index, target.port);
    }
  }
}

/** Of two targets for one port, the later counts. */
function targetsOf({ name, spec, machine }: Guest): Map<number, SerialTarget> {
  const count = machine.board.serialLines.length;
  const connections = (spec.serial ?? []).flatMap((text) => parseSerial(text) ?? []);
  const absent = connections.find(({ index }) => index >= Math.max(1, count));
  if (absent) {
    const ports = count > 1 ? `Its ports are 0 to ${count - 1}.` : "Its only port is 0.";
    throw new UserError(`${name} has no serial port ${absent.index}.\n${ports}`);
  }
  return new Map(connections.map(({ index, target }) => [index, target]));
}

async function serve(session: Session, { name, machine }: Guest, index: number, port: number): Promise<void> {
  const tcp = new TcpSerial(machine.board.serial(index), (bytes) =>
    machine.input({ kind: "serial", port: index, bytes }),
  );
  session.onClose(() => tcp.close());
  const what = `serial port ${index} of ${name}`;
  const chosen = await tcp.listen(port, what);
  session.log[port === 0 ? "warn" : "info"](`${what} is at ${LOOPBACK}:${chosen}`);
}

function record(session: Session, line: SerialEnd, output: Output): void {
  const file = output.open();
  const pending: number[] = [];
  const flush = (): void => {
    try {
      if (pending.length > 0) file.write(Uint8Array.from(pending.splice(0)));
    } catch (error) {
      const { message } = error as Error;
      if (session.ending) session.log.warn(message);
      session.end({ reason: "stopped", status: ExitStatus.UserError, message });
    }
  };
  const flushSoon = batched(flush);
  line.onOutput((byte) => {
    pending.push(byte);
    flushSoon();
  });
  session.onClose(() => {
    flush();
    file.close();
  });
}

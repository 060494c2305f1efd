import type { MachineSummary } from "../protocol.ts";
import type { Request } from "../requests.ts";
import { Display } from "./display.ts";
import { confirmCtrlAltDel } from "./questions.ts";
import { SerialPorts } from "./serial.ts";
import type { Situation } from "./situation.ts";
import { drawIcons, find } from "./widgets.ts";

/** Keeps each request well under the size that the server takes. */
const CHUNK = 4096;

function inChunks(length: number, send: (start: number, end: number) => void): void {
  for (let at = 0; at < length; at += CHUNK) send(at, at + CHUNK);
}

/** The screens and terminals of one machine, connected to the server. */
export class MachineView {
  readonly pane = find("main", document.importNode(find<HTMLTemplateElement>("#machine").content, true));
  readonly display: Display;
  readonly serial: SerialPorts;

  /** @param isLast Whether no other machine of the run is still on. */
  constructor(
    readonly summary: MachineSummary,
    machine: number,
    send: (request: Request) => void,
    isLast: () => boolean,
  ) {
    const { pane } = this;
    drawIcons(pane);
    this.display = new Display(find(".display", pane), summary, {
      key: (code, down) => send({ type: "key", machine, code, down }),
      paste: (text) =>
        inChunks(text.length, (start, end) => send({ type: "paste", machine, text: text.slice(start, end) })),
      stopPaste: () => send({ type: "stopPaste", machine }),
      mouse: (report) => send({ type: "mouse", machine, ...report }),
      confirmCtrlAltDel: () => confirmCtrlAltDel(summary, isLast()),
    });
    this.serial = new SerialPorts(find(".serial", pane), summary.serialPorts, (port, bytes) =>
      inChunks(bytes.length, (start, end) =>
        send({ type: "serial", machine, port, bytes: [...bytes.subarray(start, end)] }),
      ),
    );
    if (!summary.keyboard) find(".glass", pane).onclick = () => this.serial.focus();
  }

  focus(): void {
    if (!this.display.focus()) this.serial.focus();
  }

  show({ kind, obstacle }: Situation, pasting: number): void {
    const reason = this.summary.replayed && kind !== "ended" ? "A replay takes no input." : obstacle;
    this.display.showInput(reason, pasting);
    this.serial.showInput(reason);
  }
}

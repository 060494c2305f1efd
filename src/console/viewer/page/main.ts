import { type Activity, type MachineSummary, type Notice, Payload } from "../protocol.ts";
import type { Request } from "../requests.ts";
import { Connection } from "./connection.ts";
import { Display } from "./display.ts";
import { SerialPorts } from "./serial.ts";
import { toggleTheme } from "./theme.ts";
import { confirmed, drawIcons, find, label, Tabs, toast } from "./widgets.ts";

const STATES = { running: "Running", paused: "Paused", reconnecting: "Reconnecting", ended: "The run has ended" };
const RESTING: Activity = { instructions: 0, bytesRead: 0, bytesWritten: 0 };
const bytesPerSecond = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 2 });

const machines: { name: string; display: Display; serial: SerialPorts }[] = [];
const tabs = new Tabs(find("#machines"), () => {
  watch();
  focus();
});

const connection = new Connection({
  notice,
  payload({ kind, machine, index, body }) {
    if (kind === Payload.Picture) {
      machines[machine].display.draw(index, body);
      // A page that is out of sight gets no animation frames, and so no more pictures.
      requestAnimationFrame(() => send({ type: "drawn" }));
    } else {
      machines[machine].serial.write(index, body, kind === Payload.EarlierOutput);
    }
  },
  closed: (forGood) => showState(forGood ? "ended" : "reconnecting", RESTING),
});

function send(request: Request): void {
  connection.send(request);
}

function notice(notice: Notice): void {
  if (notice.type === "message") {
    toast(notice.text);
    return;
  }
  if (notice.type === "status") {
    showState(notice.paused ? "paused" : "running", notice.activity[tabs.current]);
    return;
  }
  if (machines.length === 0) {
    for (const summary of notice.machines) addMachine(summary);
    focus();
  }
  watch();
}

function addMachine(summary: MachineSummary): void {
  const machine = machines.length;
  const pane = find("main", document.importNode(find<HTMLTemplateElement>("#machine").content, true));
  drawIcons(pane);
  find("#stage").append(pane);
  tabs.add(summary.name, pane);
  machines.push({
    name: summary.name,
    display: new Display(find(".display", pane), summary, machine, send),
    serial: new SerialPorts(find(".serial", pane), summary.serialPorts, (port, bytes) =>
      send({ type: "serial", machine, port, bytes }),
    ),
  });
}

function watch(): void {
  document.title = `${machines[tabs.current].name} · gxemul-ts`;
  send({ type: "watch", machine: tabs.current });
}

function focus(): void {
  const { display, serial } = machines[tabs.current];
  if (!display.focus()) serial.focus();
}

function showState(state: keyof typeof STATES, { instructions, bytesRead, bytesWritten }: Activity): void {
  const mips = instructions / 1e6;
  find("#speed").textContent = `${mips.toFixed(mips < 10 ? 1 : 0)} MIPS`;
  const traffic = Object.entries({ read: bytesRead, write: bytesWritten }).filter(([, rate]) => rate > 0);
  const disk = traffic.map(([what, rate]) => `${what} ${bytesPerSecond.format(rate).replace("B", "G")}B/s`);
  Object.assign(find("#disk"), { textContent: disk.join(", ") || "idle", className: disk.length > 0 ? "busy" : "" });

  if (document.body.dataset.state === state) return;
  document.body.dataset.state = state;
  find("#state").textContent = STATES[state];
  find<HTMLFieldSetElement>("#controls").disabled = state !== "running" && state !== "paused";
  if (state === "paused") label(find("#pause"), "resume", "Resume");
  else label(find("#pause"), "pause", "Pause");
}

async function afterAsking(type: "reset" | "powerOff", action: string): Promise<void> {
  const machine = tabs.current;
  if (await confirmed(`${action} ${machines[machine].name}?`, action)) send({ type, machine });
}

drawIcons(document);
find("#pause").onclick = () => send({ type: "pause", paused: document.body.dataset.state !== "paused" });
find("#save-state").onclick = () => send({ type: "saveState" });
find("#reset").onclick = () => afterAsking("reset", "Reset");
find("#power-off").onclick = () => afterAsking("powerOff", "Power off");
find("#theme").onclick = toggleTheme;

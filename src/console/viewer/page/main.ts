import { IDLE, type MachineSummary, type Notice, Payload, type Status } from "../protocol.ts";
import type { Request } from "../requests.ts";
import { Connection } from "./connection.ts";
import { showActivity, showControls, showSituation } from "./header.ts";
import { MachineView } from "./machine-view.ts";
import { PaneChooser } from "./panes.ts";
import { confirmPowerOff, confirmReset } from "./questions.ts";
import { SaveNotice } from "./save-notice.ts";
import { situationOf } from "./situation.ts";
import { toggleTheme } from "./theme.ts";
import { drawIcons, find, onPress, Tabs, toast } from "./widgets.ts";

const machines: MachineView[] = [];
let status: Status | undefined;

const tabs = new Tabs(find("#machines"), () => {
  watch();
  focus();
});
const panes = new PaneChooser(find("#panes"), find("#stage"), focus);
const saveNotice = new SaveNotice(find("#saving"), focus);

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
  linkChanged: show,
});

function send(request: Request): void {
  connection.send(request);
}

function notice(notice: Notice): void {
  if (notice.type === "message") {
    toast(notice.text);
  } else if (notice.type === "status") {
    status = notice;
    show();
  } else {
    const isFirst = machines.length === 0;
    if (isFirst) notice.machines.forEach(addMachine);
    watch();
    if (isFirst) focus();
  }
}

function addMachine(summary: MachineSummary, machine: number): void {
  const view = new MachineView(summary, machine, send, isLast);
  find("#stage").append(view.pane);
  tabs.add(summary.name, view.pane);
  machines.push(view);
}

function isLast(): boolean {
  return status?.machines.filter(({ ending }) => !ending).length === 1;
}

function watch(): void {
  panes.offerFor(machines[tabs.current].summary);
  send({ type: "watch", machine: tabs.current });
  show();
}

function focus(): void {
  machines[tabs.current]?.focus();
}

function show(): void {
  const { link } = connection;
  const situation = situationOf(link, status, tabs.current);
  const isOn = situation.kind === "running" || situation.kind === "paused";
  const machine = isOn ? status?.machines[tabs.current] : undefined;
  const view: MachineView | undefined = machines[tabs.current];
  showSituation(situation);
  showActivity(machine?.activity ?? IDLE);
  showControls(situation, status?.paused ?? false, view?.summary.replayed ?? false);
  saveNotice.show(status?.save, link === "lost");
  view?.show(situation, machine?.pasting ?? 0);
  for (const [index, { ending }] of status?.machines.entries() ?? []) {
    tabs.annotate(index, machines.length > 1 ? ending?.state : undefined);
  }
  const state = situation.kind === "running" ? undefined : situation.state;
  document.title = [state, view?.summary.name, "gxemul-ts"].filter(Boolean).join(" · ");
}

async function afterAsking(type: "reset" | "powerOff", ask: typeof confirmPowerOff): Promise<void> {
  const machine = tabs.current;
  if (await ask(machines[machine].summary, isLast())) send({ type, machine });
}

drawIcons(document);
onPress(find("#pause"), () => send({ type: "pause", paused: !status?.paused }));
onPress(find("#save-state"), () => send({ type: "saveState" }));
onPress(find("#reset"), () => afterAsking("reset", confirmReset));
onPress(find("#power-off"), () => afterAsking("powerOff", confirmPowerOff));
onPress(find("#theme"), toggleTheme);
onPress(find("#retry"), () => {
  connection.tryAgain();
  focus();
});

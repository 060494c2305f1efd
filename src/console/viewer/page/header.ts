/** The top of the page: the machine's state, its meters, the controls, and the notice of an ending. */
import type { Activity } from "../protocol.ts";
import type { Situation } from "./situation.ts";
import { find, label, setProse, setText } from "./widgets.ts";

const bytesPerSecond = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 2 });

export function showActivity({ instructions, bytesRead, bytesWritten }: Activity): void {
  const mips = instructions / 1e6;
  setText(find("#speed"), `${mips.toFixed(mips < 10 ? 1 : 0)} MIPS`);
  const traffic = Object.entries({ read: bytesRead, write: bytesWritten }).filter(([, rate]) => rate > 0);
  const disk = traffic.map(([what, rate]) => `${what} ${bytesPerSecond.format(rate).replace("B", "G")}B/s`);
  setText(find("#disk"), disk.join(", ") || "idle");
  find("#disk").classList.toggle("busy", disk.length > 0);
}

export function showSituation({ kind, state, notice }: Situation): void {
  document.body.dataset.state = kind;
  setText(find("#state"), state);
  const banner = find("#ending");
  banner.hidden = !notice;
  banner.classList.toggle("bad", notice?.failed ?? false);
  setProse(find("p", banner), notice?.reason ?? "");
  find("#retry").hidden = kind !== "lost";
}

/** Pause and Save state are for the whole run, so a machine that is off still has them. */
export function showControls({ kind }: Situation, paused: boolean, replayed: boolean): void {
  const isOn = kind === "running" || kind === "paused";
  find<HTMLFieldSetElement>("#controls").disabled = !isOn && kind !== "off";
  for (const id of ["#reset", "#power-off"]) find<HTMLButtonElement>(id).disabled = !isOn || replayed;
  const pause = find("#pause");
  const text = paused && kind !== "ended" ? "Resume" : "Pause";
  if (pause.textContent !== text) label(pause, text.toLowerCase(), text);
}

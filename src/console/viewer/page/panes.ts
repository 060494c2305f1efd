import type { MachineSummary } from "../protocol.ts";

type Panes = "both" | "screen" | "serial";

/** The style sheet's limit for a window that is too low for a screen and a terminal together. */
const low = matchMedia("(height < 500px)");

/** Lets the user give the whole window to the screen or to the terminal. */
export class PaneChooser {
  private wanted: Panes = "both";
  /** What a low window shows for want of both. */
  private fallback: Panes = "serial";

  constructor(
    private readonly row: HTMLElement,
    private readonly stage: HTMLElement,
    chosen: () => void,
  ) {
    for (const button of row.querySelectorAll("button")) {
      button.onclick = () => {
        this.wanted = button.value as Panes;
        this.apply();
        chosen();
      };
    }
    low.onchange = () => this.apply();
  }

  offerFor({ screens, serialPorts, keyboard }: MachineSummary): void {
    this.row.hidden = screens === 0 || serialPorts === 0;
    this.fallback = keyboard ? "screen" : "serial";
    this.apply();
  }

  private apply(): void {
    const panes = this.wanted === "both" && low.matches ? this.fallback : this.wanted;
    this.stage.dataset.panes = this.row.hidden ? "one" : panes;
    for (const button of this.row.querySelectorAll("button")) button.ariaCurrent = String(button.value === panes);
  }
}

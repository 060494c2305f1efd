import type { SaveReport } from "../protocol.ts";
import { find, onPress, setProse, setText, toast } from "./widgets.ts";

const SECOND_MS = 1000;

/** Shows a save while it is under way, and then how to resume it, until the user has read that. */
export class SaveNotice {
  private shown = "";
  private timer: number | undefined;

  /** @param dismissed Runs when the notice has been closed, and the focus needs somewhere to go. */
  constructor(
    private readonly element: HTMLElement,
    dismissed: () => void,
  ) {
    onPress(find("[name=close]", element), () => {
      element.hidden = true;
      dismissed();
    });
    onPress(find("[name=copy]", element), async () => {
      await navigator.clipboard.writeText(find("code", element).textContent);
      toast("Copied the command.");
    });
  }

  /** @param cutOff Whether the server will say no more. */
  show(latest: SaveReport | undefined, cutOff: boolean): void {
    if (!latest) return;
    const { element } = this;
    const unknown = { phase: "failed", advice: "The connection was lost, so this save may not have finished." };
    const { phase, number, headline, command, advice } =
      cutOff && latest.phase === "saving" ? { ...latest, ...unknown } : latest;
    if (this.shown === `${number} ${phase}`) return;
    this.shown = `${number} ${phase}`;
    element.hidden = false;
    element.className = `notice ${phase}`;
    setText(find("strong", element), headline);
    setProse(find("code", element), command ?? "");
    setProse(find(".advice", element), advice ?? "");
    find(".command", element).hidden = command === undefined;
    find(".progress", element).hidden = phase !== "saving";
    find("[name=close]", element).hidden = phase === "saving";
    clearInterval(this.timer);
    if (phase === "saving") this.countSeconds();
  }

  private countSeconds(): void {
    const start = performance.now();
    const count = () =>
      setText(find(".elapsed", this.element), `${Math.round((performance.now() - start) / SECOND_MS)} s`);
    this.timer = window.setInterval(count, SECOND_MS);
    count();
  }
}

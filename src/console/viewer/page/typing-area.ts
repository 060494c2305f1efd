import { isLeave, LEAVE_KEYS } from "./shortcuts.ts";

/**
 * A part of the page that passes every key to the guest, Tab and Esc too. So that the keyboard can still get past it,
 * Tab stops on its frame, Enter or a character goes in, and one shortcut comes back out to the frame.
 */
export class TypingArea {
  /**
   * @param enter Gives the focus to the field inside, which must not be a stop for Tab itself.
   * @param changed Runs when the focus has moved in or out.
   */
  constructor(
    private readonly frame: HTMLElement,
    private readonly enter: () => void,
    changed: () => void,
  ) {
    frame.tabIndex = 0;
    frame.ariaDescription = `Enter starts typing on the guest, and ${LEAVE_KEYS} stops.`;
    frame.addEventListener("keydown", (event) => this.keyDown(event), { capture: true });
    for (const type of ["focusin", "focusout"]) frame.addEventListener(type, changed);
    frame.addEventListener("click", () => document.activeElement === frame && enter());
  }

  get hasKeys(): boolean {
    return document.activeElement !== this.frame && this.frame.contains(document.activeElement);
  }

  /**
   * What to tell the user of the keyboard. The way out is never left unsaid.
   * @param inside What there is to say while the guest has the keys.
   * @param obstacle Why the guest takes no typing now, if it does not.
   */
  hint(inside: string, obstacle: string | undefined): string {
    if (this.hasKeys) return `${obstacle ?? inside} ${LEAVE_KEYS} frees the keyboard.`;
    if (obstacle) return obstacle;
    return document.activeElement === this.frame
      ? "Enter starts typing on the guest. Tab moves on."
      : "Click to type on the guest.";
  }

  private keyDown(event: KeyboardEvent): void {
    if (event.target === this.frame) {
      if (event.key === "Enter") event.preventDefault();
      else if (event.key.length > 1 || event.ctrlKey || event.altKey || event.metaKey) return;
      this.enter();
    } else if (isLeave(event)) {
      event.preventDefault();
      event.stopPropagation();
      document.exitPointerLock?.();
      if (document.fullscreenElement) document.exitFullscreen();
      this.frame.focus();
    }
  }
}

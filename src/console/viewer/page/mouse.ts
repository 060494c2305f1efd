import type { MouseReport } from "../../../core/input.ts";

const THREE_BUTTONS = 0b111;

/** Reports the mouse for as long as `area` holds the pointer lock. The browser releases it on Esc. */
export function followMouse(area: HTMLElement, send: (report: MouseReport) => void): void {
  let captured = false;
  const report = (event: MouseEvent, dx: number, dy: number, wheel: number) => {
    if (!captured) return;
    event.preventDefault();
    send({ dx: Math.round(dx), dy: Math.round(dy), wheel, buttons: event.buttons & THREE_BUTTONS });
  };
  area.addEventListener("mousemove", (event) => report(event, event.movementX, event.movementY, 0));
  area.addEventListener("wheel", (event) => report(event, 0, 0, Math.sign(event.deltaY)), { passive: false });
  for (const type of ["mousedown", "mouseup", "contextmenu"] as const) {
    area.addEventListener(type, (event) => report(event, 0, 0, 0));
  }
  document.addEventListener("pointerlockchange", () => {
    if (captured) send({ dx: 0, dy: 0, wheel: 0, buttons: 0 });
    captured = document.pointerLockElement === area;
  });
}

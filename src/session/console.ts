/** Joins the guests' consoles to standard input and output. */
import type { Terminal } from "../console/terminal.ts";
import { KiB } from "../core/bits.ts";
import { MILLISECOND } from "../core/clock.ts";
import { limitReached } from "./ending.ts";
import type { Guest } from "./guest.ts";
import type { Session } from "./session.ts";

/** How much input is handed to a machine at once. No more is read until the guest has taken half of it. */
const WINDOW = 64 * KiB;
const REFILL_CHECK_INTERVAL = 5 * MILLISECOND;
/** How long a pipe may be silent before a repeatable run goes on without waiting for it. */
const PATIENCE_MS = 250;
const LONGEST_LINE = 4 * KiB;
const NEWLINE = 10;

export function connectTerminal(session: Session): void {
  const { terminal, guests, spec } = session;
  const { maxOutput = Infinity } = spec;
  const onTerminal = guests.filter((guest) => guest.terminalPort !== undefined);
  let written = 0;
  for (const guest of guests) {
    let show: ((byte: number) => void) | undefined;
    if (terminal && guest === onTerminal[0]) show = (byte) => terminal.writeByte(byte);
    else if (terminal && onTerminal.includes(guest)) show = labelledLines(session, terminal, guest);
    guest.console.onOutput((byte) => {
      // One instruction can print many bytes, and those after the ending are not wanted.
      if (session.ending) return;
      if (written++ < maxOutput) show?.(byte);
      else session.end(limitReached(`${maxOutput} bytes of output`));
    });
  }
  if (terminal && onTerminal.length > 0) feedInput(session, terminal, onTerminal[0]);
}

/** The first machine has the terminal byte for byte. The others show whole lines, after their names. */
function labelledLines(session: Session, terminal: Terminal, guest: Guest): (byte: number) => void {
  const line: number[] = [];
  const finish = (): void => {
    terminal.write(
      Buffer.concat([Buffer.from(`[${guest.name}] `), Uint8Array.from(line.splice(0)), Buffer.from("\n")]),
    );
  };
  session.onClose(() => line.length > 0 && finish());
  return (byte) => {
    if (byte !== NEWLINE) line.push(byte);
    if (byte === NEWLINE || line.length === LONGEST_LINE) finish();
  };
}

/**
 * When time is counted, input from a file or a pipe arrives in whole windows, at moments that the guest's own clock
 * chooses, and the machine waits for each. So the run repeats, unless the pipe falls silent while it is still open.
 */
function feedInput(session: Session, terminal: Terminal, guest: Guest): void {
  const { input } = terminal;
  const { clock, setup } = guest.machine.board;
  let repeatable = setup.countedTime && !terminal.interactive;
  let windowIsOpen = false;

  const refill = clock.timer(() => {
    if (guest.console.available > WINDOW / 2) refill.at(clock.now() + REFILL_CHECK_INTERVAL);
    else openWindow();
  });

  function handOver(): void {
    const bytes = input.take(WINDOW);
    if (bytes.length === 0) return;
    guest.type(bytes);
    // A person at a terminal must always be heard, if only for Ctrl-C.
    if (terminal.interactive) return;
    windowIsOpen = false;
    if (!input.exhausted) refill.at(clock.now() + REFILL_CHECK_INTERVAL);
  }

  async function awaitWindow(): Promise<void> {
    repeatable = await input.gather(WINDOW, PATIENCE_MS);
    windowIsOpen = !repeatable;
    handOver();
  }

  function openWindow(): void {
    windowIsOpen = !repeatable;
    if (repeatable) session.holdUntil(awaitWindow());
    else handOver();
  }

  let started = false;
  terminal.onGuestInput = () => {
    if (!started) {
      started = true;
      openWindow();
    } else if (windowIsOpen) {
      handOver();
    }
  };
}

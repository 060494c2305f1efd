/** `--screenshot` and `--screenshot-every`. */
import { basename, extname } from "node:path";
import { screenshot } from "../../console/png.ts";
import { UserError } from "../../core/errors.ts";
import type { Output } from "../../files/output.ts";
import type { Session } from "../session.ts";

const SERIES_DIGITS = 5;

/** The run's first screen has the name that the user gave, and each further one adds its number to it. */
function outputOf({ files, spec }: Session, screen: number, suffix: string): Output {
  const first = files.claim(spec.screenshot as string, "the screenshot");
  if (screen === 0 && suffix === "") return first;
  const extension = extname(first.path);
  return first.sibling(
    `${basename(first.path, extension)}${screen === 0 ? "" : `-screen${screen}`}${suffix}${extension}`,
  );
}

function suffixOf(number: number): string {
  return `-${String(number).padStart(SERIES_DIGITS, "0")}`;
}

export function attach(session: Session): void {
  const screens = session.guests.flatMap(({ machine }) => machine.board.screens);
  if (screens.length === 0) {
    throw new UserError(`${session.guests[0].name} has no screen to take a picture of.\nLeave --screenshot out.`);
  }
  // Each is refused now, rather than after a long run.
  for (const screen of screens.keys()) outputOf(session, screen, "");
  if (session.spec.screenshotEvery !== undefined) outputOf(session, 0, suffixOf(1));
}

export function begin(session: Session): void {
  if (session.spec.screenshotEvery !== undefined) startSeries(session, session.spec.screenshotEvery);
}

export function finish(session: Session): Promise<void> {
  return saveScreens(session, "");
}

/** A picture that falls due while the last is still being saved is left out, and takes no number. */
function startSeries(session: Session, seconds: number): void {
  let count = 0;
  let saving: Promise<void> | undefined;
  const save = async (): Promise<void> => {
    try {
      await saveScreens(session, suffixOf(++count));
      saving = undefined;
    } catch (error) {
      session.log.warn(`${(error as Error).message}\nThe series of screenshots ends here.`);
    }
  };
  const timer = setInterval(() => {
    if (!session.ending) saving ??= save();
  }, 1000 * seconds).unref();
  session.onClose(() => {
    clearInterval(timer);
    return saving;
  });
}

async function saveScreens(session: Session, suffix: string): Promise<void> {
  const pictures = session.guests.flatMap(({ machine, spec }) =>
    machine.board.screens.map((screen) => screenshot(screen, spec.scaleDown)),
  );
  for (const [index, png] of (await Promise.all(pictures)).entries()) outputOf(session, index, suffix).write(png);
}

/** `--screenshot` and `--screenshot-every`. */
import { accessSync, constants, statSync, writeFileSync } from "node:fs";
import { dirname, extname } from "node:path";
import { screenshot } from "../../console/png.ts";
import { UserError } from "../../core/errors.ts";
import { askHost } from "../../core/host-error.ts";
import type { Session } from "../../session/session.ts";

const SERIES_DIGITS = 5;

export function attach(session: Session): void {
  const path = session.spec.screenshot as string;
  if (session.guests.every(({ machine }) => machine.board.screens.length === 0)) {
    throw new UserError(`${session.guests[0].name} has no screen to take a picture of.\nLeave --screenshot out.`);
  }
  // A wrong path is better known before a long run than after it.
  askHost(`write ${path}`, () => {
    const existing = statSync(path, { throwIfNoEntry: false });
    if (existing?.isDirectory()) throw new UserError(`cannot write ${path}: it is a folder.\nName a file in it.`);
    accessSync(existing ? path : dirname(path), constants.W_OK);
  });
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
      await saveScreens(session, `-${String(++count).padStart(SERIES_DIGITS, "0")}`);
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

/** The run's first screen has the name that the user gave, and each further one adds its number to it. */
async function saveScreens({ guests, spec }: Session, suffix: string): Promise<void> {
  const path = spec.screenshot as string;
  const extension = extname(path);
  const stem = path.slice(0, path.length - extension.length);
  const pictures = guests.flatMap(({ machine, spec }) =>
    machine.board.screens.map((screen) => screenshot(screen, spec.scaleDown)),
  );
  for (const [index, png] of (await Promise.all(pictures)).entries()) {
    const name = `${stem}${index === 0 ? "" : `-screen${index}`}${suffix}${extension}`;
    askHost(`write ${name}`, () => writeFileSync(name, png));
  }
}

/** The page's Save state. */
import { basename, resolve } from "node:path";
import type { SaveReport } from "../../console/viewer/protocol.ts";
import { UserError } from "../../core/errors.ts";
import type { Session } from "../../session/session.ts";
import { saveSnapshot } from "../../state/snapshot.ts";
import type { Traffic } from "./traffic.ts";

/** A file that the guest's writes end up in. */
interface WritableImage {
  readonly name: string;
  readonly traffic: Traffic;
}

function quoted(path: string): string {
  if (/^[\w./:@+-]+$/.test(path)) return path;
  return process.platform === "win32" ? `"${path}"` : `'${path.replaceAll("'", "'\\''")}'`;
}

const namesOf = (images: readonly WritableImage[]): string => images.map(({ name }) => name).join(" and ");

const ALWAYS_RESUMES = "Under --temporary-disks the guest cannot spoil a snapshot.";

export class Saver {
  private readonly images: WritableImage[];
  private latest: SaveReport | undefined;
  /** What had been written to each image when the state was taken. */
  private written: number[] = [];
  private writing: Promise<void> | undefined;

  /** @param traffic By machine, then by drive. */
  constructor(
    private readonly session: Session,
    traffic: readonly (readonly Traffic[])[],
  ) {
    this.images = session.guests.flatMap(({ drives }, machine) =>
      drives.flatMap(({ disk, temporary, path, overlayPaths }, drive) => {
        const name = basename(overlayPaths.at(-1) ?? path);
        return disk.readOnly || temporary ? [] : [{ name, traffic: traffic[machine][drive] }];
      }),
    );
  }

  get report(): SaveReport | undefined {
    if (this.latest?.phase !== "saved") return this.latest;
    const changed = this.images.filter(({ traffic }, index) => traffic.bytesWritten !== this.written[index]);
    if (changed.length === 0) return this.latest;
    const advice =
      `The guest has written to ${namesOf(changed)} since, so this snapshot resumes only if you put back a copy ` +
      `made at the save. ${ALWAYS_RESUMES}`;
    return { ...this.latest, phase: "outdated", command: undefined, advice };
  }

  /** The state is taken before this returns, so that a Power off or a signal that follows cannot get into it. */
  start(announce: () => void): void {
    if (this.writing) return;
    const { saveState } = this.session.spec;
    const path = resolve(saveState ?? `gxemul-ts-${new Date().toISOString().replace(/\W/g, "")}.snapshot`);
    const number = (this.latest?.number ?? 0) + 1;
    this.latest = { number, phase: "saving", headline: `Saving ${path}` };
    announce();
    this.written = this.images.map(({ traffic }) => traffic.bytesWritten);
    this.writing = this.write(path).then((outcome) => {
      this.latest = { number, ...outcome };
      this.writing = undefined;
    });
  }

  /** Waits for the save that is under way, if one is. */
  async finish(): Promise<void> {
    if (!this.writing) return;
    this.session.log.info("finishing the snapshot first.");
    await this.writing;
  }

  private async write(path: string): Promise<Omit<SaveReport, "number">> {
    const { log } = this.session;
    try {
      await saveSnapshot(this.session, path);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      log.warn(`the viewer's snapshot was not saved: ${error.message}`);
      return { phase: "failed", headline: `Not saved: ${error.message}` };
    }
    log.info(`saved ${path}`);
    const command = `gxemul-ts --view --load-state ${quoted(path)}`;
    return { phase: "saved", headline: `Saved ${path}`, command, advice: this.conditions().join(" ") };
  }

  /** What else it takes to resume. */
  private conditions(): string[] {
    const { spec, guests } = this.session;
    const conditions: string[] = [];
    if (this.images.length > 0) {
      conditions.push(
        `It resumes only until the guest next writes to ${namesOf(this.images)}, which the snapshot does not hold.`,
        `To keep it, pause, save and copy the image. ${ALWAYS_RESUMES}`,
      );
    } else if (guests.some(({ drives }) => drives.length > 0)) {
      conditions.push("Its disk images must stay where they are, unchanged.");
    }
    if (guests.some((guest) => guest.spec.share)) conditions.push("Give the same --share again.");
    if (spec.saveState !== undefined) conditions.push("--save-state saves over it if the run is stopped.");
    return conditions;
  }
}

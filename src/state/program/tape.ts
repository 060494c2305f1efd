/** The host's answers to a program, in order. They are to a program what the journal is to a machine. */
import { constants } from "node:fs";
import { UserError } from "../../core/errors.ts";
import { removeTree } from "../../files/remove-tree.ts";
import type { Question, Witness } from "../../programs/host.ts";

export interface Entry {
  readonly question: Question;
  readonly answer?: unknown;
  readonly error?: Pick<NodeJS.ErrnoException, "message" | "code" | "syscall">;
  /** The flags of `open`, or the descriptor of `close`. */
  readonly about?: number;
}

export interface OpenedFile {
  readonly path: string;
  readonly flags: number;
  /** The descriptor that this process has for it. */
  readonly host: number;
  /** Whether only the host knows how far the program has got in it. */
  hasHostPosition?: boolean;
}

/** A program asked something other than what it had the first time. */
export class Diverged extends Error {}

const OF_DESCRIPTORS: readonly Question[] = ["close", "fstat", "read", "readOn", "write", "alter"];
const WITHOUT_FILES: readonly Question[] = ["input", "output", "outputError", "time", "random"];
const ONLY_LOOKING: readonly Question[] = [...WITHOUT_FILES, "look", "fstat", "read"];
const CHANGING_FLAGS = constants.O_CREAT | constants.O_TRUNC;
/** The descriptors that a tape hands out are unlike the host's, so that they can outlive a process. */
const FIRST_DESCRIPTOR = 2 ** 24;
const BYTES_PER_STEP = 512;

function failure(code: string, syscall: string, reason: string): Error {
  return Object.assign(new Error(`${code}: ${reason}`), { code, syscall });
}

export class Tape implements Witness {
  /** How many questions have been answered. */
  position = 0;
  /** The same, with long answers counted as many. */
  steps = 0;
  /** The furthest that the program has been. The output before that has been seen. */
  furthest = 0;
  /** What may be asked of the host, beyond the end of the tape. */
  reach: "everything" | "noFiles" | "nothing" = "everything";
  /** As of the end of the tape, by the descriptors that the program has. */
  readonly opened = new Map<number, OpenedFile>();
  /** Whether the program had run before there was a tape. */
  startedLate = false;
  /** The position of the first entry that is still kept. */
  private first = 0;
  private readonly readers = new Map<object, number>();
  private readonly folders: string[] = [];
  /** Input from a future that was given up. */
  private readonly unread: Uint8Array[] = [];

  /** @param files Sources and executables, by path. */
  constructor(
    private readonly entries: Entry[] = [],
    readonly files = new Map<string, Uint8Array>(),
  ) {}

  get length(): number {
    return this.first + this.entries.length;
  }

  get atEnd(): boolean {
    return this.position === this.length;
  }

  get isWhole(): boolean {
    return this.first === 0 && !this.startedLate;
  }

  get hasFolders(): boolean {
    return this.folders.length > 0;
  }

  since(position: number): Entry[] {
    return this.entries.slice(position - this.first);
  }

  /** Entries are forgotten once no reader needs them. */
  keepFrom(reader: object, position: number): void {
    const first = Math.min(this.position, ...this.readers.set(reader, position).values());
    this.entries.splice(0, first - this.first);
    this.first = first;
  }

  ask<Args extends unknown[], Answer>(question: Question, perform: (...args: Args) => Answer, args: Args): Answer {
    if (this.atEnd) this.entries.push(this.askHost(question, perform, args));
    else if (this.entries[this.position - this.first].question !== question) throw new Diverged();
    else if (question === "output" && this.position >= this.furthest) perform(...args);
    const { answer, error } = this.entries[this.position++ - this.first];
    this.furthest = Math.max(this.furthest, this.position);
    this.steps += 1 + (answer instanceof Uint8Array ? Math.floor(answer.length / BYTES_PER_STEP) : 0);
    if (error) throw Object.assign(new Error(), error);
    return answer as Answer;
  }

  wholeFile(path: string, read: () => Buffer): Buffer {
    const bytes = this.files.get(path) ?? (this.reach === "everything" ? read() : undefined);
    if (!bytes) throw failure("ENOENT", "open", "it was not recorded");
    this.files.set(path, bytes);
    return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  /** Makes the present the end, unless the host's files have moved on. Input will be read again. */
  forgetFuture(): void {
    const future = this.since(this.position);
    const isHarmless = ({ question, about = 0 }: Entry): boolean =>
      ONLY_LOOKING.includes(question) ||
      (question === "open" && !(about & CHANGING_FLAGS)) ||
      (question === "close" && about >= FIRST_DESCRIPTOR + this.position);
    if (!future.every(isHarmless)) {
      throw new UserError("the program cannot be changed here, since it went on to change or close the host's files.");
    }
    const inputs = future.filter(({ question, answer }) => question === "input" && answer !== undefined);
    this.unread.unshift(...inputs.map(({ answer }) => answer as Uint8Array));
    this.entries.length = this.position - this.first;
    this.furthest = this.position;
  }

  /** For a program that is left in the past, where it may not know of its private /tmp. */
  removeFolders(): void {
    for (const folder of this.folders) removeTree(folder);
  }

  private askHost<Args extends unknown[]>(question: Question, perform: (...args: Args) => unknown, args: Args): Entry {
    if (this.reach === "nothing") throw new Diverged();
    const about = (question === "open" ? args[1] : question === "close" ? args[0] : undefined) as number | undefined;
    try {
      const answer = this.answerOf(question, perform as (...args: unknown[]) => unknown, args);
      return { question, answer, about: typeof about === "number" ? about : undefined };
    } catch (thrown) {
      const { message, code, syscall } = thrown as NodeJS.ErrnoException;
      if (code === undefined) throw thrown;
      return { question, error: { message, code, syscall } };
    }
  }

  private answerOf(question: Question, perform: (...args: unknown[]) => unknown, args: unknown[]): unknown {
    if (this.reach === "noFiles" && !WITHOUT_FILES.includes(question)) throw failure("EACCES", question, "not allowed");
    if (question === "input") return this.input(args[0] as number, perform as (length: number) => Uint8Array);
    const file = OF_DESCRIPTORS.includes(question) ? this.opened.get(args[0] as number) : undefined;
    if (file && (question === "readOn" || (question === "write" && args[4] === undefined))) file.hasHostPosition = true;
    if (question === "close") this.opened.delete(args[0] as number);
    const answer = perform(...(file ? args.with(0, file.host) : args));
    if (question === "mkdtemp") this.folders.push(answer as string);
    if (question !== "open") return answer;
    const flags = typeof args[1] === "number" ? args[1] & ~CHANGING_FLAGS : constants.O_RDONLY;
    this.opened.set(FIRST_DESCRIPTOR + this.position, { path: args[0] as string, flags, host: answer as number });
    return FIRST_DESCRIPTOR + this.position;
  }

  /** A copy, since what a stream gives can be a view of something much larger. */
  private input(length: number, read: (length: number) => Uint8Array | undefined): Uint8Array | undefined {
    const data = this.unread.shift() ?? read(length);
    if (data && data.length > length) this.unread.unshift(data.subarray(length));
    return data && new Uint8Array(data.subarray(0, length));
  }
}

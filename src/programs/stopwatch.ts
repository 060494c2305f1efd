/** How long a program keeps the host's event loop waiting. */
const BREATH_MS = 20;

/** The host's time during one run. */
export class Stopwatch {
  /** How long the program had run in another process, if it was resumed from a snapshot. */
  earlier = 0;
  /** Ends a `sleep`. */
  wake = (): void => {};
  private started = performance.now();
  private breathDue = this.started + BREATH_MS;

  get milliseconds(): number {
    return performance.now() - this.started;
  }

  /** A debugger takes back the time that it kept the program waiting. */
  set milliseconds(time: number) {
    this.started = performance.now() - time;
  }

  get needsBreath(): boolean {
    return performance.now() >= this.breathDue;
  }

  async sleep(milliseconds: number, until?: Promise<void>): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      if (milliseconds <= 0) setImmediate(resolve);
      else timer = setTimeout(resolve, milliseconds);
      this.wake = resolve;
      void until?.then(resolve);
    });
    clearTimeout(timer);
    this.breathDue = performance.now() + BREATH_MS;
  }
}

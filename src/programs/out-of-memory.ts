/** Ends the run. `detail` continues "the memory limit was reached". */
export class OutOfMemory {
  constructor(readonly detail = "") {}
}

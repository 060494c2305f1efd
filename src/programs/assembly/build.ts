/** Takes the sources of a run to an image, by the rules of the right dialect and within the run's time limit. */

import type { AssemblyOptions } from "../interface.ts";
import type { Run } from "../run.ts";
import { assemble } from "./assembler.ts";
import { DIALECTS, type Dialect, dialectOf, GUESSED_DIALECTS } from "./dialects.ts";
import { FIRST_LIMITS, FIRST_REVISION } from "./first-revision.ts";
import { Image } from "./image.ts";
import { Budget, LIMITS } from "./limits.ts";
import type { Includer } from "./preprocessor.ts";
import type { SourceFile } from "./source.ts";
import { survey } from "./survey.ts";

class OutOfTime {}

/** If time runs out, the run has ended and the image is empty. */
export function build(
  run: Run,
  sources: readonly SourceFile[],
  includer: Includer,
): { image: Image; dialect: Dialect } {
  const { dialect: asked, delaySlots = false }: AssemblyOptions = run.request.assembly ?? {};
  const dialects = run.revision === 1 ? FIRST_REVISION : asked ? DIALECTS : GUESSED_DIALECTS;
  const seconds = run.request.limits?.seconds;
  const tick = (): void => {
    if (seconds !== undefined && run.milliseconds >= 1000 * seconds) throw new OutOfTime();
  };
  try {
    const budget = (): Budget => new Budget(run.revision === 1 ? FIRST_LIMITS : LIMITS, tick);
    const { likelyDialect, include } = survey(sources, includer, budget());
    const imageBy = ({ syntax }: Dialect): Image =>
      assemble(sources, { syntax, delaySlots, include, budget: budget() });
    const likely = dialects[asked ?? likelyDialect];
    const image = imageBy(likely);
    const dialect = dialects[asked ?? dialectOf(image)];
    return { image: dialect.syntax === likely.syntax ? image : imageBy(dialect), dialect };
  } catch (thrown) {
    if (!(thrown instanceof OutOfTime)) throw thrown;
    run.endAtLimit("time", `the time limit of ${seconds} s was reached while assembling`);
    return { image: new Image(), dialect: dialects.spim };
  }
}

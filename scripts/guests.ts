/**
 * Builds the guests of the system tests and the benchmark into .guests/, or the folder that GXEMUL_TS_GUESTS names.
 *
 *   npm run guests [-- --programs] [architecture...]
 */
import { dirname } from "node:path";
import { parseArgs } from "node:util";
import { UserError } from "../src/core/errors.ts";
import { ARCHITECTURES } from "./guests/architectures.ts";
import { BARE_TARGETS, bareMix } from "./guests/bare.ts";
import { linuxGuest, linuxGuestWithPrograms } from "./guests/linux.ts";
import { script } from "./guests/script.ts";

await script(() => {
  const { values, positionals } = parseArgs({ allowPositionals: true, options: { programs: { type: "boolean" } } });
  const known = [...new Set([...Object.keys(ARCHITECTURES), ...Object.keys(BARE_TARGETS)])];
  const unknown = positionals.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new UserError(`There is no guest for "${unknown}". Try: ${known.join(", ")}.`);

  for (const name of positionals.length > 0 ? positionals : known) {
    if (name in BARE_TARGETS) console.log(bareMix(name));
    if (!(name in ARCHITECTURES)) continue;
    console.log(dirname(linuxGuest(name).disk));
    if (values.programs) console.log(linuxGuestWithPrograms(name).disk);
  }
});

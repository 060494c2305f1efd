/** Pseudo-instructions whose results depend on the simulator. */
import { access, DIVISIONS, divide, type Expansion, FormTable, held, PSEUDO, ZERO } from "./pseudo.ts";

export const SPIM_FORMS = new FormTable();
export const MARS_FORMS = new FormTable();

// The least integer overflows.
SPIM_FORMS.define("abs", {
  rr: (out, d, s) => {
    if (d !== s) out.op("addu", d, ZERO, s);
    out.op("bgez", s, out.address + (out.delaySlots ? 12 : 8));
    if (out.delaySlots) out.op("sll", ZERO, ZERO, 0);
    out.op("sub", d, ZERO, s);
  },
});

// A product that is known to be zero leaves HI and LO alone.
for (const mnemonic of ["mulo", "mulou"]) {
  const { rri } = PSEUDO.get(mnemonic) as Record<string, Expansion>;
  SPIM_FORMS.define(mnemonic, {
    rri: (out, d, s, value) => (value === 0 ? out.op("ori", d, ZERO, 0) : rri(out, d, s, value)),
  });
}

// A divisor in a register is always checked, and a value never.
for (const mnemonic of DIVISIONS) {
  MARS_FORMS.define(mnemonic, {
    rrr: (out, d, s, t) => divide(out, mnemonic, d, s, t, true),
    rri: (out, d, s, value) => divide(out, mnemonic, d, s, held(out, value), false),
  });
}

// A double has to be aligned to 8 bytes, as on the chip.
for (const direction of ["l", "s"]) {
  const expand: Expansion = (out, t, address, base) => access(out, `${direction}dc1`, t, address, base);
  for (const name of [`${direction}.d`, `${direction}dc1`]) MARS_FORMS.define(name, { fm: expand, fi: expand });
}

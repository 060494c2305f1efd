/** Rebuilds the demo kernels that ship in the package: npx tsx scripts/build-demo.ts */
import { compileDemo, DEMO_PORTS, shippedDemo } from "./guests/demo.ts";
import { script } from "./guests/script.ts";

await script(() => {
  for (const port of Object.keys(DEMO_PORTS)) compileDemo(port, shippedDemo(port));
});

import { cpSync } from "node:fs";
import { join } from "node:path";
import { DEMO_PORTS, shippedDemo } from "../guests/demo.ts";

export default function copyDemoKernels(out: string): void {
  for (const port of Object.keys(DEMO_PORTS)) cpSync(shippedDemo(port), join(out, `demo-${port}.elf`));
}

import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { withOnlyLoopback } from "../../scripts/guests/namespace.ts";
import { runTool } from "../support/tools.ts";

const SERVER = "192.0.2.1";

test("NAT carries TCP, UDP and DNS, and keeps the host's loopback out of reach", () => {
  const guest = [
    process.execPath,
    "--import",
    "tsx",
    fileURLToPath(new URL("../support/nat-guest.ts", import.meta.url)),
  ];
  const [command, ...args] = withOnlyLoopback([...guest, SERVER], [SERVER]);
  expect(JSON.parse(runTool(command, args, { timeout: 60_000 }))).toEqual({
    ...{ tcp: "hello", udp: "heard me", dns: "heard me" },
    ...{ closedPort: "refused", loopback: "refused", gateway: "refused" },
  });
});

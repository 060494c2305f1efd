import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { need, runTool } from "../support/tools.ts";

const SERVER = "192.0.2.1";

test("NAT carries TCP, UDP and DNS, and keeps the host's loopback out of reach", () => {
  const ip = need("ip", "iproute2");
  const prepare = `${ip} link set lo up && ${ip} address add ${SERVER}/32 dev lo && exec "$@"`;
  const guest = [
    process.execPath,
    "--import",
    "tsx",
    fileURLToPath(new URL("../support/nat-guest.ts", import.meta.url)),
  ];
  const inNamespace = ["--map-root-user", "--net", "sh", "-c", prepare, "sh", ...guest, SERVER];
  expect(JSON.parse(runTool(need("unshare", "util-linux"), inNamespace, { timeout: 60_000 }))).toEqual({
    ...{ tcp: "hello", udp: "heard me", dns: "heard me" },
    ...{ closedPort: "refused", loopback: "refused", gateway: "refused" },
  });
});

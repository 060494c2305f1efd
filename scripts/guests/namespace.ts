import { findTool } from "./host.ts";

/** Runs a command in a new network namespace, whose only interface is its own loopback, with any further `addresses`. */
export function withOnlyLoopback(command: readonly string[], addresses: readonly string[] = []): string[] {
  const ip = findTool(["ip", "iproute2"]);
  const steps = [`${ip} link set lo up`, ...addresses.map((each) => `${ip} address add ${each}/32 dev lo`)];
  const unshare = [findTool(["unshare", "util-linux"]), "--map-root-user", "--net"];
  return [...unshare, "sh", "-c", `${steps.join(" && ")} && exec "$@"`, "sh", ...command];
}

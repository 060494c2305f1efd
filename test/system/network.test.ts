import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { ARCHITECTURES } from "../../scripts/guests/architectures.ts";
import { linuxGuest } from "../../scripts/guests/linux.ts";
import { startCli } from "../support/cli.ts";
import { need, runTool, scratchFolder } from "../support/tools.ts";

const folder = scratchFolder();
const at = (...names) => join(folder, ...names);
const md5 = (bytes) => createHash("md5").update(bytes).digest("hex");
const download = randomBytes(Number(process.env.GXEMUL_TS_DOWNLOAD_MB ?? 100) * 1e6);
const small = randomBytes(300_000);
const server = createServer((_, response) => response.end(download));

beforeAll(async () => {
  mkdirSync(at("tree/sub"), { recursive: true });
  writeFileSync(at("tree/sub/small"), small);
  writeFileSync(at("secret"), "the host's own");
  symlinkSync("sub/small", at("tree/link"));
  await once(server.listen(0, "127.0.0.1"), "listening");
});
afterAll(() => server.close());

const script = (port) => `
ip link set eth0 up
udhcpc -n -q -s /mnt/lease
ping -c 1 -s 4000 10.0.0.254
echo download $(wget -q -O - http://10.0.0.254:${port}/ | md5sum)
echo tftp $(tftp -g -r sub/small -l - 10.0.0.254 | md5sum)
cd /mnt
tar xf tree.tar && mv tree moved && mv moved/sub/small moved/sub/page && ln moved/sub/page kept
echo tree $(find moved | sort) $(readlink moved/link) $(stat -c '%s %h' kept)
rm -r moved
cat escape ../secret
httpd -p 80 -h /mnt
echo now serving
`;
const LEASE = '#!/bin/sh\n[ "$1" = bound ] && ifconfig eth0 $ip netmask $subnet && echo lease $ip $subnet $router\n';

describe.concurrent.each([
  ["mipsel", "pcnet32 virtio_pci"],
  ["armhf", "virtio_mmio virtio_net"],
  ["amd64", "e1000 virtio_pci"],
])("Linux for %s", (architecture, drivers) => {
  const [share, capture] = [at(architecture), at(`${architecture}.pcap`)];
  let output = "";
  let page: Buffer;

  beforeAll(async () => {
    const { port } = server.address();
    mkdirSync(share);
    writeFileSync(join(share, "script"), script(port));
    writeFileSync(join(share, "lease"), LEASE, { mode: 0o755 });
    symlinkSync(at("secret"), join(share, "escape"));
    runTool(need("tar", "tar"), ["cf", join(share, "tree.tar"), "-C", folder, "tree"]);

    const { kernel, initrd } = linuxGuest(architecture);
    const { machine, console } = ARCHITECTURES[architecture];
    const { child, waitFor, finished } = startCli(
      [
        ...["-E", machine, "-M", "256", "--initrd", initrd, "-o", `console=${console} quiet`, kernel],
        ...["--share", share, "--tftp", at("tree"), "--allow-host", `${port}`, "--forward", "0:80"],
        ...["--capture", capture],
      ],
      { timeout: 400_000 },
    );
    const [, forwarded] = await waitFor(/forwarding 127\.0\.0\.1:(\d+)/, "stderr");
    await waitFor("# ");
    child.stdin.write(`modprobe -a ${drivers} 9pnet_virtio 9p; mount -t 9p share /mnt && sh /mnt/script || exit\n`);
    await waitFor("now serving");
    page = Buffer.from(await (await fetch(`http://127.0.0.1:${forwarded}/kept`)).arrayBuffer());
    child.stdin.write("exit\n");
    const { status, stdout, stderr } = await finished;
    expect(status, stderr).toBe(0);
    output = stdout;
  }, 600_000);

  test("gets its address by DHCP", () => expect(output).toContain("lease 10.0.0.1 255.0.0.0 10.0.0.254"));
  test("pings the gateway in fragments", () => expect(output).toContain("4008 bytes from 10.0.0.254"));
  test("downloads from the host", () => expect(output).toContain(`download ${md5(download)}`));
  test("fetches a file by TFTP", () => expect(output).toContain(`tftp ${md5(small)}`));
  test("serves a page through a forwarded port", () => expect(md5(page)).toBe(md5(small)));

  test("unpacks, lists, renames and deletes a tree in the shared folder", () => {
    expect(output).toContain("tree moved moved/link moved/sub moved/sub/page sub/small 300000 2");
    expect(readdirSync(share).sort()).toEqual(["escape", "kept", "lease", "script", "tree.tar"]);
    expect(md5(readFileSync(join(share, "kept")))).toBe(md5(small));
  });

  test("does not reach the host's other files", () => {
    expect(output).toContain("can't open 'escape'");
    expect(output).not.toContain("the host's own");
  });

  test("leaves a capture that tcpdump reads", () => {
    const text = runTool(need("tcpdump", "tcpdump"), ["-n", "-r", "-", "icmp or port 67"], {
      input: readFileSync(capture),
    });
    expect(text).toMatch(/BOOTP\/DHCP, Reply.*10\.0\.0\.254 > 10\.0\.0\.1: ICMP echo reply/s);
  });
});

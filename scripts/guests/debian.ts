import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { userInfo } from "node:os";
import { join } from "node:path";
import { run } from "./host.ts";

/** Debian's packages for any architecture, through an apt state of its own that leaves the host's alone. */
export class Debian {
  private readonly options: string[];
  private readonly downloads: string;

  constructor(architecture: string, scratch: string) {
    const [lists, cache, status] = ["lists", "cache", "status"].map((name) => join(scratch, name));
    this.downloads = join(cache, "archives");
    for (const folder of [lists, this.downloads]) mkdirSync(join(folder, "partial"), { recursive: true });
    writeFileSync(status, "");
    this.options = Object.entries({
      "APT::Architecture": architecture,
      "APT::Architectures": architecture,
      "APT::Sandbox::User": userInfo().username,
      "Dir::State::lists": lists,
      "Dir::State::status": status,
      "Dir::Cache": cache,
      "Debug::NoLocking": true,
    }).flatMap(([name, value]) => ["-o", `${name}=${value}`]);
    this.aptGet("update");
  }

  dependencies(name: string): string[] {
    const listing = run(["apt-cache", "apt"], [...this.options, "depends", name]).toString();
    return Array.from(listing.matchAll(/ Depends: (\S+)/g), (match) => match[1]);
  }

  download(names: readonly string[]): void {
    this.aptGet("download", ...names);
  }

  downloadWithDependencies(names: readonly string[]): void {
    this.aptGet("install", "--download-only", "--no-install-recommends", ...names);
  }

  /** Unpacks all that was downloaded. No package's scripts run. */
  unpack(root: string): void {
    for (const file of readdirSync(this.downloads).filter((name) => name.endsWith(".deb"))) {
      run(["dpkg-deb", "dpkg"], ["--extract", join(this.downloads, file), root]);
    }
  }

  private aptGet(...args: string[]): void {
    run(["apt-get", "apt"], [...this.options, "-qq", ...args], { cwd: this.downloads });
  }
}

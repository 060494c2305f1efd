import type { Place } from "./confinement.ts";

/**
 * The folders of the private /tmp that paths have led through. Only the program changes those, so the host need not be
 * asked again, which in a deep tree would take time that grows with the cube of its depth.
 */
export class KnownFolders {
  private readonly top = new Map<string, Place>();
  /** What is known to lie in each. */
  private readonly children = new Map<Place, Map<string, Place>>();

  find(parent: Place, name: string): Place | undefined {
    return this.within(parent)?.get(name);
  }

  /** Whether its times and counts may be out of date. */
  has(place: Place): boolean {
    return this.children.has(place);
  }

  add(parent: Place, name: string, place: Place): void {
    const siblings = this.within(parent);
    if (!siblings || siblings.has(name) || place.layer !== "private" || !place.stats?.isDirectory()) return;
    siblings.set(name, place);
    this.children.set(place, new Map());
  }

  /** For when a folder is moved or removed. */
  forget(): void {
    this.top.clear();
    this.children.clear();
  }

  private within(parent: Place): Map<string, Place> | undefined {
    return this.children.get(parent) ?? (parent.path === "/tmp" ? this.top : undefined);
  }
}

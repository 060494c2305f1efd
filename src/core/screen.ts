export interface Rectangle {
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
}

/** A picture with four bytes a pixel: red, green, blue and 255. */
export interface Frame {
  readonly width: number;
  readonly height: number;
  readonly pixels: Uint8Array;
}

/** What a video device shows. Looking at it never changes what the guest sees. */
export interface Screen {
  /** Brings the picture up to date, and tells which parts changed since the last call. */
  refresh(): { readonly frame: Frame; readonly changed: readonly Rectangle[] };
  /** The characters on the screen, a line for each row, while it is in a text mode. */
  text(): string | undefined;
}

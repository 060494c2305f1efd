import { shrink } from "../../shrink.ts";

function contextOf(canvas: HTMLCanvasElement): CanvasRenderingContext2D {
  return canvas.getContext("2d") as CanvasRenderingContext2D;
}

function blank(width: number, height: number): HTMLCanvasElement {
  return Object.assign(document.createElement("canvas"), { width, height });
}

function scaled(canvas: HTMLCanvasElement, scaleDown: number): HTMLCanvasElement {
  const { width, height } = canvas;
  if (scaleDown < 0) {
    const larger = blank(width * -scaleDown, height * -scaleDown);
    contextOf(larger).imageSmoothingEnabled = false;
    contextOf(larger).drawImage(canvas, 0, 0, larger.width, larger.height);
    return larger;
  }
  const pixels = new Uint8Array(contextOf(canvas).getImageData(0, 0, width, height).data.buffer);
  const frame = shrink({ width, height, pixels }, scaleDown);
  const smaller = blank(frame.width, frame.height);
  contextOf(smaller).putImageData(new ImageData(new Uint8ClampedArray(frame.pixels), frame.width), 0, 0);
  return smaller;
}

/** The same pixels as `--screenshot` gives under that `-Y`. */
export function pngOf(canvas: HTMLCanvasElement, scaleDown: number): Promise<Blob> {
  return new Promise((resolve, reject) => {
    scaled(canvas, scaleDown).toBlob((png) => (png ? resolve(png) : reject(new Error("the picture is too large"))));
  });
}

export function download(file: Blob, name: string): void {
  const href = URL.createObjectURL(file);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  URL.revokeObjectURL(href);
}

/** The characters that join up with their neighbours: lines, blocks and shades. */

/** Each character, then its arms up, right, down and left: 1 for a single line, and 2 for a double one. */
const ARMS = `
  │1010 ┤1011 ╡1012 ╢2021 ╖0021 ╕0012 ╣2022 ║2020 ╗0022 ╝2002 ╜2001 ╛1002 ┐0011 └1100 ┴1101 ┬0111 ├1110 ─0101
  ┼1111 ╞1210 ╟2120 ╚2200 ╔0220 ╩2202 ╦0222 ╠2220 ═0202 ╬2222 ╧1202 ╨2101 ╤0212 ╥0121 ╙2100 ╘1200 ╒0210 ╓0120
  ╫2121 ╪1212 ┘1001 ┌0110`;

/** Tells whether the pixel `x` to the right of a cell's centre, and `y` below it, is lit. */
type Shape = (x: number, y: number) => boolean;

const BLOCKS: Readonly<Record<string, Shape>> = {
  "░": (x, y) => ((x + 2 * y) & 3) === 0,
  "▒": (x, y) => ((x + y) & 1) === 0,
  "▓": (x, y) => ((x + 2 * y) & 3) !== 0,
  "█": () => true,
  "▄": (_, y) => y > 0,
  "▀": (_, y) => y <= 0,
  "▐": (x) => x > 0,
  "▌": (x) => x <= 0,
};

export function boxShape(character: string): Shape | undefined {
  const at = character < "─" ? -1 : ARMS.indexOf(character);
  if (at < 0) return BLOCKS[character];
  const arms = Array.from(ARMS.slice(at + 1, at + 5), Number);
  return (x, y) => {
    let band = false;
    let gap = false;
    for (let side = 0; side < 4; side++) {
      const outwards = side === 0 || side === 3 ? -1 : 1;
      const along = outwards * (side % 2 === 0 ? y : x);
      const across = Math.abs(side % 2 === 0 ? x : y);
      const left = arms[(side + 1) % 4];
      const opposite = arms[(side + 2) % 4];
      const right = arms[(side + 3) % 4];
      const meetsDouble = left === 2 || right === 2;
      if (arms[side] === 1) {
        // Against a double line, it ends at the near stroke of a T, and at the far stroke of a corner.
        const start = !meetsDouble || opposite ? 0 : left && right ? 1 : -1;
        if (across === 0 && along >= start) return true;
      } else if (arms[side] === 2) {
        band ||= across <= 1 && along >= (meetsDouble ? -1 : 0);
        gap ||= across === 0 && along >= 0;
      }
    }
    return band && !gap;
  };
}

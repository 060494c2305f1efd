import { describe, expect, test } from "vitest";
import { pcRig } from "../../support/pc.ts";

/** OUT DX, AL. */
const sendOnSerial = (rig, character) => rig.execute([0xee], { dx: 0x3f8, al: character.charCodeAt(0) });

function draw({ memory }, row, text, attribute = 7) {
  memory.writeBytes(
    0xb8000 + 160 * row,
    [...text.padEnd(80)].flatMap((c, i) => [c.charCodeAt(0), i < text.length ? attribute : 7]),
  );
}

async function readKeys(rig, count) {
  const keys = [];
  while (keys.length < count) {
    await rig.interrupt(0x16, { ah: 0x10 });
    keys.push(rig.regs.ax);
  }
  return keys;
}

describe("the text screen on the terminal", () => {
  test("teletype output comes out as it was written, through scrolling and repeated lines", async () => {
    const rig = pcRig();
    const text = `${"same line \r\n".repeat(30)}\nprompt> ab\b \b\x07`;
    await rig.print(text);
    await rig.run(100);
    expect(rig.output()).toBe(text);
  });

  test("characters beyond ASCII come out in UTF-8", async () => {
    const rig = pcRig();
    await rig.print("\xc9\xcd\x82");
    expect(rig.output()).toBe("╔═é");
  });

  test("text that is written straight to video memory comes out once, though the guest scrolls it", async () => {
    const rig = pcRig();
    for (const first of [0, 2]) {
      for (let row = 0; row < 25; row++) draw(rig, row, `line ${first + row}.`);
      await rig.run(26);
    }
    expect(rig.output()).toBe(Array.from({ length: 27 }, (_, i) => `line ${i}.`).join("\r\n"));
  });

  test("a menu's highlight is redrawn in place, in reverse video", async () => {
    const rig = pcRig();
    draw(rig, 0, "one");
    draw(rig, 1, "two");
    await rig.run(26);
    draw(rig, 0, "one", 0x70);
    await rig.run(26);
    expect(rig.output()).toBe("one\r\ntwo\r\x1b[1A\x1b[7mone\x1b[m");
  });

  test("once the guest uses the serial port, text is not doubled, until it goes back to the keyboard alone", async () => {
    const rig = pcRig();
    await sendOnSerial(rig, "a");
    await rig.print("a");
    expect(rig.output()).toBe("a");
    rig.type("k");
    expect(await readKeys(rig, 1)).toEqual([0x256b]);
    await rig.print("b");
    expect(rig.output()).toBe("\r\nab");
  });

  test("with a viewer, the console is only the serial port", async () => {
    const rig = pcRig({ viewer: true });
    await rig.print("screen");
    await sendOnSerial(rig, "s");
    expect([rig.output(), rig.board.screens[0].text().trim()]).toEqual(["s", "screen"]);
  });
});

describe("the terminal as the keyboard", () => {
  test("characters, control keys and escape sequences arrive as a PC's keys, and CR LF as one Enter", async () => {
    const rig = pcRig();
    rig.type("a?\r\n\x03\x7f\x1b[A\x1bOP\x1b[3~\x1bx");
    const expected = [0x1e61, 0x353f, 0x1c0d, 0x2e03, 0x0e08, 0x48e0, 0x3b00, 0x53e0, 0x011b, 0x2d78];
    expect(await readKeys(rig, expected.length)).toEqual(expected);
  });

  test("a long paste waits for the guest, and none of it is lost", async () => {
    const rig = pcRig();
    const text = "The quick brown fox jumps over the lazy dog";
    rig.type(text);
    await rig.run(500);
    expect(String.fromCharCode(...(await readKeys(rig, text.length)).map((key) => key & 0xff))).toBe(text);
  });

  test("input that was typed ahead is kept for a guest that reads the serial port", async () => {
    const rig = pcRig();
    rig.type("z");
    await rig.run(500);
    await rig.interrupt(0x14, { ah: 2, dx: 0 });
    expect(rig.regs.ax).toBe(0x007a);
  });
});

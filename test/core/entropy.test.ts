import { createCipheriv } from "node:crypto";
import { expect, test } from "vitest";
import { Entropy } from "../../src/core/entropy.ts";

test("its bytes are the key stream of OpenSSL's ChaCha20", () => {
  const key = Uint8Array.from({ length: 32 }, (_, i) => 200 + 7 * i);
  const bytes = Buffer.alloc(150);
  new Entropy(key).fill(bytes);
  expect(bytes).toEqual(createCipheriv("chacha20", key, Buffer.alloc(16)).update(Buffer.alloc(150)));
});

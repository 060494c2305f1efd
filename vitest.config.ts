import { defineConfig } from "vitest/config";

const rounds = Number(process.env.RANDOM_ROUNDS ?? 1);

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      // Needs only Node.
      {
        test: {
          name: "unit",
          isolate: false,
          include: ["test/**/*.test.ts"],
          exclude: ["test/system/**"],
          testTimeout: 60_000 * rounds,
        },
      },
      // Needs Debian's cross compilers, QEMU and real guests.
      {
        test: {
          name: "system",
          include: ["test/system/**/*.test.ts"],
          testTimeout: 600_000 * rounds,
          hookTimeout: 600_000,
        },
      },
    ],
  },
});

import { expect, test } from "vitest";
import { timeCommand } from "../../bench/run.ts";
import { need, scratchFolder } from "../support/tools.ts";

const folder = scratchFolder();

test("a timed run answers each prompt once, and notes when it came", async () => {
  need("time", "time");
  const guest = 'printf "# "; read job; printf "\\nguest: $job\\n# "; timeout 0.2 cat; echo end';
  const replies = [
    { prompt: "login: ", text: "root\n" },
    { prompt: "# ", text: "work\n" },
  ];
  const run = await timeCommand(["sh", "-c", guest], folder, replies);
  expect(run.output).toBe("# \nguest: work\n# end\n");
  expect(run.before("guest: work")).toBe(run.at("# "));
  expect(() => run.at("login: ")).toThrow("never printed");
});

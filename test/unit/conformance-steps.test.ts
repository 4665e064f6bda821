import { expect, test } from "vitest";
import { perform } from "../conformance/steps.ts";

test("a conformance step that is unknown, or does not hold, fails", async () => {
  await expect(perform({ text: "the moon is full" }, {})).rejects.toThrow("unknown step: the moon is full");
  await expect(
    perform({ text: "the response status-code must be 200" }, { response: { status: 404 } }),
  ).rejects.toThrow("404");
});

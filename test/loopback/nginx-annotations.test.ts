import { expect } from "vitest";
import { ANNOTATIONS } from "../../src/translate/nginx/catalog/annotations.ts";
import { testWithLintel } from "../support/shared-lintel.ts";
import { ACCESS } from "./nginx/access.ts";
import { BACKENDS } from "./nginx/backends.ts";
import { BALANCING } from "./nginx/balancing.ts";
import { MESSAGES } from "./nginx/messages.ts";
import { PATHS } from "./nginx/paths.ts";
import { stageOn } from "./nginx/stage.ts";
import { TLS } from "./nginx/tls.ts";

const test = testWithLintel("--nginx-class=nginx");

/** Each is keyed by the annotations whose effect it shows. */
const behaviours = Object.entries({ ...PATHS, ...ACCESS, ...TLS, ...BALANCING, ...BACKENDS, ...MESSAGES });

for (const [names, show] of behaviours) {
  test(names, async ({ lintel }) => {
    const stage = await stageOn(lintel);
    await show(stage);
    expect([...stage.applied]).toEqual(expect.arrayContaining(names.split(", ")));
  });
}

test("every annotation that is said to take effect has a behaviour here", () => {
  const shown = behaviours.flatMap(([names]) => names.split(", "));
  const claimed = Object.keys(ANNOTATIONS).filter((name) => ["effective", "alias"].includes(ANNOTATIONS[name].support));
  expect(shown.toSorted()).toEqual(claimed.toSorted());
  expect(claimed.filter((name) => ANNOTATIONS[name].support === "effective").length).toBeGreaterThanOrEqual(110);
});

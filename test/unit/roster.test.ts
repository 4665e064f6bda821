import { expect, test } from "vitest";
import { Roster, UNLISTED } from "../../src/network/roster.ts";

test("a roster holds each member once, whatever the order in which they leave", () => {
  const roster = new Roster();
  const [a, b, c, d] = [..."abcd"].map((name) => ({ name, slot: UNLISTED }));
  for (const member of [a, b, c, d, b]) roster.add(member);
  for (const member of [a, a, c]) roster.delete(member);
  roster.add(a);
  expect(roster.members.map(({ name }) => name).sort()).toEqual(["a", "b", "d"]);
});

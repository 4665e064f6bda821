import * as fc from "fast-check";
import { expect, test } from "vitest";
import { anywhere, compilePattern } from "../../src/table/pattern.ts";

const pick = fc.constantFrom;
const sequence = (term, minLength = 1) => fc.array(term, { minLength, maxLength: 3 }).map((terms) => terms.join(""));
const atom = pick("a", "b", "/", ".", "[ab]", "[^a]", "\\w");
const repeated = fc.tuple(atom, pick("", "", "*", "+", "?", "*?", "{1,2}")).map((parts) => parts.join(""));
const look = fc
  .oneof(
    fc.tuple(pick("?=", "?!"), sequence(fc.oneof(repeated, pick("$", "\\b", "(?!b)", "(?:a|b/)")))),
    fc.tuple(pick("?<=", "?<!"), sequence(atom)),
  )
  .map(([kind, body]) => `(${kind}${body})`);
const group = fc.tuple(sequence(fc.oneof(repeated, look)), sequence(repeated, 0)).map(([a, b]) => `(${a}|${b})`);
const loop = fc.tuple(look, atom).map(([guard, step]) => `(?:${guard}${step})*`);
const source = fc.tuple(
  sequence(fc.oneof(repeated, group, loop), 0),
  look,
  sequence(fc.oneof(repeated, group, loop), 0),
);

test("lookarounds match and capture as in JavaScript's own expressions", async () => {
  let matched = 0;
  const agrees = fc.property(
    source,
    fc.array(fc.string({ unit: pick("a", "b", "/"), maxLength: 6 })),
    (parts, texts) => {
      for (const text of texts) {
        const expected = new RegExp(`^(?:${parts.join("")})$`)
          .exec(text)
          ?.slice(1)
          .map((found) => found ?? "");
        expect(compilePattern(parts.join("")).capture(text)?.values().toArray()).toEqual(expected);
        matched += Number(expected !== undefined);
      }
    },
  );
  await fc.assert(agrees, { seed: 9, numRuns: 1500 });
  expect(matched).toBeGreaterThan(300);
});

test("patterns that take a backtracking engine for ever are decided on the longest path", () => {
  for (const hostile of ["(?!b)(a+)+b", "(?:(?=a*)a|a)+b", "(?:(?!a*b)(?=.*a).)+c", "(?=(?:a|aa)+b).*"])
    expect(compilePattern(hostile).matches("a".repeat(8192))).toBe(false);
});

test("a search keeps its groups, its anchors and its alternatives", () => {
  expect(compilePattern(anywhere("^/(?!api)(?<page>.*)", true)).capture("/Shop/1").get("page")).toBe("Shop/1");
  expect(compilePattern(anywhere("^/(?!api)(.*)", true)).matches("/API/1")).toBe(false);
  expect(["/a1", "/x/b", "/x/a"].map((path) => compilePattern(anywhere("^/a|/b")).matches(path))).toEqual([
    true,
    true,
    false,
  ]);
});

test.for([
  ["(?=a)\\1", "escape"],
  ["(?<=a+)b", "fixed length"],
  ["(?=(a))", "cannot capture"],
  ["(?!a)(b*)*", "match nothing"],
  ["(?!a)b{700}", "too complex"],
  ["(?!a)(b", "at character 8"],
  ["(?!a)b++", "at character 8"],
])("%s is refused", ([text, cause]) => {
  expect(() => compilePattern(text)).toThrow(cause);
});

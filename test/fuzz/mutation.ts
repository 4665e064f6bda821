import * as fc from "fast-check";

// biome-ignore format: one group per line
const SPICE = [
  "\r\n", "\n", "\0", "\t", " ", "\xff", "é", "\u2028", "\ud800", "😀",
  "{", "}", "(", ")", "[", "]", '"', "'", "\\", ";", ":", ",", "=", "#", "$", "%", "*", "+", "?", "|", "/", "..", "@", "&", "<<",
  "$1", "$9", "{1}", "%00", "%0d%0a", "%2f", "(?=", "(?<!", "{99}", "__proto__", "constructor",
  "0", "-1", "1e999", "4294967296", "99999999999999999999",
];

const edit = fc.record({
  at: fc.nat(),
  length: fc.nat(12),
  change: fc.oneof(
    { weight: 6, arbitrary: fc.constantFrom(...SPICE).map((spice) => (piece) => spice + piece) },
    { weight: 3, arbitrary: fc.nat(255).map((code) => (piece) => String.fromCharCode(code) + piece.slice(1)) },
    { weight: 3, arbitrary: fc.constant(() => "") },
    // Long runs find what takes quadratic time, or recurses without a limit.
    fc.constantFrom(2, 40, 600, 5000).map((count) => (piece) => piece.repeat(count)),
    fc.tuple(fc.constantFrom(...SPICE), fc.constantFrom(40, 600, 20_000)).map(
      ([spice, count]) =>
        () =>
          spice.repeat(count),
    ),
  ),
});

/** One of `samples`, with up to three small changes. */
export const mutated = (...samples) =>
  fc.tuple(fc.constantFrom(...samples), fc.array(edit, { maxLength: 3 })).map(([sample, edits]) =>
    edits.reduce((text, { at, length, change }) => {
      const start = at % (text.length + 1);
      return text.slice(0, start) + change(text.slice(start, start + length)) + text.slice(start + length);
    }, sample),
  );

const pathsIn = (value) =>
  typeof value === "object" && value !== null
    ? Object.entries(value).flatMap(([key, inner]) => [[key], ...pathsIn(inner).map((path) => [key, ...path])])
    : [];

/** One of `samples`, with one field changed: text is mutated, and anything may become a value of another type. */
export const withOneFieldChanged = (...samples) =>
  fc
    .constantFrom(...samples.flatMap((sample) => pathsIn(sample).map((path) => ({ sample, path }))))
    .chain(({ sample, path }) => {
      const old = path.reduce((value, key) => value[key], sample);
      const odd = fc.constantFrom(null, true, 0, -1, 0.5, 2 ** 31, 2 ** 53, "", [], {}, [old, old], {
        constructor: old,
      });
      return fc
        .oneof(odd, { weight: typeof old === "string" ? 4 : 0, arbitrary: mutated(String(old)) })
        .map((value) => {
          const copy = structuredClone(sample);
          path.slice(0, -1).reduce((parent, key) => parent[key], copy)[path.at(-1)] = value;
          return copy;
        });
    });

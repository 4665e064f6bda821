// `npm run bench:router`: a lookup among 10,000 rules against one among 10.
import { route } from "../test/support/objects.ts";
import { Offline } from "../test/support/offline.ts";
import { machine, median, printTable } from "./measure.ts";

const id = (index) => String(index).padStart(5, "0");

/** For each shape, a rule's host and path, and a path that it takes. */
const SHAPES = {
  "Across hosts": (index) => [`h${id(index)}.test`, { value: "/app" }, "/app/x"],
  "One host, prefixes": (index) => ["one.test", { value: `/p${id(index)}/v1` }, `/p${id(index)}/v1/x`],
  "One host, exact paths": (index) => ["one.test", { type: "Exact", value: `/p${id(index)}/v1` }, `/p${id(index)}/v1`],
  "One host, templates": (index) => [
    "one.test",
    { type: "Template", value: `/t/{tenant}/p${id(index)}` },
    `/t/blue/p${id(index)}`,
  ],
  "One host, expressions": (index) => [
    "one.test",
    { type: "RegularExpression", value: `/p${id(index)}/v[0-9]+` },
    `/p${id(index)}/v1`,
  ],
};

function table(shape, count) {
  const rules = Array.from({ length: count }, (_, index) => shape(index));
  const { router } = new Offline().apply(
    rules.map(([host, path], index) =>
      route(`r${index}`, { hostnames: [host], rules: [{ matches: [{ path }], respond: {} }] }),
    ),
  );
  return { rules, router };
}

/** Nanoseconds per lookup, of `busy` rules from all over the table in turn. */
function time({ rules, router }, busy) {
  // Fresh strings, as from a parser.
  const questions = Array.from({ length: 50_000 }, (_, turn) => {
    const [host, , path] = rules[((turn % busy) * 7919) % rules.length];
    return { host: Buffer.from(host).toString(), path: Buffer.from(path).toString(), listener: "http" };
  });
  const startedAt = performance.now();
  if (!questions.every((question) => router.find(question) !== undefined)) throw new Error("a lookup failed");
  return ((performance.now() - startedAt) * 1e6) / questions.length;
}

const rows = Object.entries(SHAPES).map(([name, shape]) => {
  const [small, large] = [table(shape, 10), table(shape, 10_000)];
  const rounds = Array.from({ length: 9 }, () => [time(small, 10), time(large, 10), time(large, 10_000)]);
  const [few, ...many] = [0, 1, 2].map((column) => median(rounds.map((round) => round[column])));
  return [name, few.toFixed(0), ...many.map((value) => `${(value / few).toFixed(2)} (${value.toFixed(0)})`)];
});
console.log(machine());
printTable("Nanoseconds per lookup", ["Rules", "Among 10", "The same number among 10,000", "All 10,000 in turn"], rows);

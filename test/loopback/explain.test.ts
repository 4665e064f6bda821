import { expect, test } from "vitest";
import { EXAMPLES } from "../support/examples.ts";
import { cli } from "../support/lintel.ts";

const explain = (...args) => cli(["explain", "--dir", EXAMPLES, ...args]);

test("it names the rule, its filters and its endpoints, and why the others lost", async () => {
  const { code, stdout } = await explain("protect.localhost/x/../admin/users");
  expect(code).toBe(0);
  expect(stdout).toMatch(
    /Rule: +Route default\/protect rules\[2\]\n.*\nFilters: +userAgentFilter, cors, basicAuth \(conditional\)\nBackend: +default\/app:80.*\n +127.0.0.1:18080 ready/,
  );
  expect(stdout).toContain("rules[1] (protect.localhost, Prefix /internal): the path does not match");
  expect(stdout).toContain("rules[0] (protect.localhost, Prefix /): it matches, but is less specific or younger");
});

test("it takes a method, headers and a client, and exits with 1 if no rule matches", async () => {
  const { winner, losers } = JSON.parse(
    (await explain("--output=json", "-H", "X-Tenant: red", "--client=127.0.0.1", "https://matches.localhost/who"))
      .stdout,
  );
  expect([winner.rule, losers.find(({ rule }) => rule.endsWith("[4]")).why]).toEqual([
    "Route default/matches rules[6]",
    "the header X-Tenant does not match",
  ]);
  expect(await explain("-X", "PUT", "matches.localhost/items/7")).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("405"),
  });
  expect(await explain("-H", "no colon", "matches.localhost/")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("is not a header"),
  });
});

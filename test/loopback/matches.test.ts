import { expect } from "vitest";
import { serveExample } from "../support/examples.ts";
import { testWithLintel } from "../support/shared-lintel.ts";

const test = testWithLintel();

test.for(
  [
    ["/items/new", {}, "the form"],
    ["/items/7", {}, "item 7"],
    ["/items/a%2Fb%20c", {}, "item a%2Fb%20c"],
    ["/items/7/parts", {}, 404],
    ["/items/", {}, 404],
    ["/files/a/b.txt", {}, "file a/b.txt"],
    ["/files/a", { method: "DELETE" }, 405],
    ["/v12/x/y", {}, "version 12 of x/y"],
    ["/v12/x%0Ay", {}, "version 12 of x%0Ay"],
    ["/x/v12/y", {}, 404],
    ["/who", {}, "anyone"],
    ["/who", { headers: { "X-Tenant": "green" } }, "a tenant"],
    ["/who", { headers: { "X-Tenant": "greenish" } }, "anyone"],
    ["/who", { headers: { "X-Tenant": "green", "X-Debug": "" } }, "anyone"],
    ["/who?beta=yes+please", {}, "a tester"],
    ["/who?beta=no", {}, "anyone"],
    ["/who", { headers: { Cookie: "a=1; beta=" } }, "a tester"],
    ["/who", { scheme: "https" }, "a neighbour"],
    ["/who", { scheme: "https", localAddress: "127.0.0.9" }, "anyone"],
    [`/files/${"x".repeat(8200)}`, {}, 414],
  ].map(([path, options, expected]) => ({
    label: `${path.slice(0, 30)} ${JSON.stringify(options)}`,
    path,
    options,
    expected,
  })),
)("$label gives $expected", async ({ path, options, expected }, { lintel }) => {
  const { status, text } = await (await serveExample(lintel, "matches"))(path, options);
  expect(status === 200 ? text : status).toBe(expected);
});

test("a path that matches in all but method gets 405 with Allow", async ({ lintel }) => {
  const ask = await serveExample(lintel, "matches");
  expect(await ask("/items/7", { method: "PUT" })).toMatchObject({ status: 405, headers: { allow: "GET, HEAD" } });
});

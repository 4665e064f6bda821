import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { stringify } from "yaml";
import { ANY_PORTS, cli, launch, startLintel } from "../support/lintel.ts";
import { route } from "../support/objects.ts";
import { testWithLintel } from "../support/shared-lintel.ts";

const TOKEN = "a-token-of-sixteen-characters";
const test = testWithLintel(`--admin-token=${TOKEN}`);

const saying = (name, text) => route(name, { hostnames: [`${name}.test`], rules: [{ respond: { text } }] });
const edit = (lintel, method, path, object = undefined, token = TOKEN) =>
  lintel.admin(`/api/objects/${path}`, {
    method,
    headers: { Authorization: `Bearer ${token}` },
    body: object && (typeof object === "string" ? object : stringify(object)),
  });

test("an object that is put is live when the answer comes, is in the directory, and can be deleted", async ({
  lintel,
}) => {
  const file = join(lintel.directory, "api/default/Route/shop.yaml");
  for (const [text, status] of [
    ["one", 201],
    ["two", 200],
  ]) {
    expect((await edit(lintel, "PUT", "Route/default/shop", saying("shop", text))).status).toBe(status);
    expect((await lintel.request("http://shop.test/")).text).toBe(text);
  }
  expect(statSync(file).mode & 0o777).toBe(0o600);
  const restarted = await launch(["run", "--dir", lintel.directory, ...ANY_PORTS, "--workers=1"]).ready();
  expect((await restarted.request("http://shop.test/")).text).toBe("two");

  expect((await edit(lintel, "DELETE", "Route/default/shop")).status).toBe(200);
  expect([
    await lintel.servedBy("http://shop.test/"),
    existsSync(file),
    (await edit(lintel, "DELETE", "Route/default/shop")).status,
  ]).toEqual([404, false, 404]);
});

test("what is not valid is refused with its cause, and changes nothing", async ({ lintel }) => {
  await edit(lintel, "PUT", "Route/default/kept", JSON.stringify(saying("kept", "good")));
  const refusals = [
    [route("kept", { rules: [{ respnd: {} }] }), 'did you mean "respond"'],
    [saying("kept", "{hots}"), "did you mean {host}"],
    [saying("other", "x"), "must be the one object Route/default/kept"],
    ["a: [", "line 1: not valid YAML"],
  ];
  for (const [body, message] of refusals)
    expect(await edit(lintel, "PUT", "Route/default/kept", body)).toMatchObject({
      status: 422,
      json: { messages: expect.arrayContaining([expect.stringContaining(message)]) },
    });
  for (const [size, status] of [
    [2 ** 20, 422],
    [2 ** 20 + 1, 413],
    [2 ** 25, 413],
  ])
    expect((await edit(lintel, "PUT", "Route/default/kept", "#".repeat(size))).status).toBe(status);
  expect((await lintel.request("http://kept.test/")).text).toBe("good");
  expect(readFileSync(join(lintel.directory, "api/default/Route/kept.yaml"), "utf8")).toContain("good");
});

test("it writes nowhere else, and leaves other files' objects alone", async ({ lintel }) => {
  await lintel.apply(saying("mine", "by hand"));
  expect(await edit(lintel, "PUT", "Route/default/mine", saying("mine", "x"))).toMatchObject({
    status: 409,
    text: expect.stringContaining("objects.json"),
  });
  for (const path of ["Route/default/..%2F..%2Fout", "..%2F/default/out", "Route/%2E%2E%2F/out"])
    expect((await edit(lintel, "PUT", path, saying("out", "x"))).status).toBe(404);
});

test("it needs the token, loopback, and the operator's consent", async ({ lintel }) => {
  expect((await edit(lintel, "PUT", "Route/default/x", saying("x", "x"), "wrong")).status).toBe(401);
  expect(
    (
      await lintel.admin("/api/objects/Route/default/x", {
        method: "DELETE",
        headers: { Authorization: `Bearer ${TOKEN}`, Host: "rebound.test" },
      })
    ).status,
  ).toBe(403);
  expect((await edit(await startLintel(), "PUT", "Route/default/x", saying("x", "x"))).status).toBe(405);
  expect((await cli(["run", `--admin-token=${TOKEN}`])).stderr).toContain("needs --dir");
  expect((await cli(["run", "--dir=.", "--admin-token=short"])).stderr).toContain("16 characters");
});

// The ways in which people get Lintel, each on Node 20 and outside this checkout. These need the npm registry.
import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { echo } from "../support/backends.ts";
import { defer } from "../support/cleanup.ts";
import { ANY_PORTS, Lintel, launch, outputOf, ROOT, scratchDirectory } from "../support/lintel.ts";
import { site } from "../support/objects.ts";
import { until } from "../support/waiting.ts";

const work = mkdtempSync(join(tmpdir(), "lintel-install-"));
const [repository, clone] = [join(work, "repository"), join(work, "clone")];
const outside = Object.entries(process.env).filter(
  ([name]) => !/^(npm_(package|lifecycle|config_local)|VITEST|NODE_ENV)/.test(name),
);
const systemPath = process.env.PATH.split(delimiter).filter((entry) => !entry.includes("node_modules"));
const env = {
  ...Object.fromEntries(outside),
  PATH: [join(work, "old/node_modules/.bin"), ...systemPath].join(delimiter),
};
const run = (cwd, program, ...args) => outputOf(program, args, { cwd, env });

async function project(name, dependency) {
  const directory = join(work, name);
  mkdirSync(directory);
  writeFileSync(join(directory, "package.json"), "{}");
  await run(directory, "npm", "install", dependency);
  return directory;
}

async function expectToServe(command) {
  const directory = scratchDirectory();
  writeFileSync(join(directory, "app.json"), JSON.stringify(site("app", await echo("app"))));
  const lintel = await launch(["run", "--dir", directory, ...ANY_PORTS], { command, env, cwd: directory }).ready();
  expect(await lintel.servedBy("http://app.test/")).toBe("app");
  await lintel.stop();
  expect((await lintel.exited)[0]).toBe(0);
}

beforeAll(async () => {
  await project(
    "old",
    `${process.platform === "darwin" && process.arch === "arm64" ? "node-bin" : "node"}-${process.platform}-${process.arch}@20`,
  );
  expect(await run(work, "node", "--version")).toMatch(/^v20\./);
  const files = await run(ROOT, "git", "ls-files", "--cached", "--others", "--exclude-standard");
  const deleted = await run(ROOT, "git", "ls-files", "--deleted");
  for (const file of new Set(files.split("\n")).difference(new Set(deleted.split("\n"))))
    cpSync(join(ROOT, file), join(repository, file));
  await run(
    repository,
    "sh",
    "-c",
    "git init -q && git add -A && git -c user.name=test -c user.email=test@localhost commit -qm snapshot",
  );
  await run(work, "git", "clone", "-q", repository, clone);
});

afterAll(() => rmSync(work, { recursive: true, force: true }));

test("npm start on a fresh clone prints a curl line that works", async () => {
  const started = new Lintel(["start"], { command: ["npm"], env, cwd: clone });
  defer(async () => {
    for (const { pid } of await started.processes("quickstart/start.js")) process.kill(pid);
    await started.exited;
  });
  const { msg: line } = await until(
    "the curl line",
    () => started.logs.find(({ msg }) => /^ +curl /.test(msg)),
    300_000,
  );
  expect(await run(work, "sh", "-c", line)).toBe("Hello from behind Lintel: GET hello.localhost/\n");
});

test("after npm ci, node bin/lintel.js serves a directory", async () => {
  await run(clone, "npm", "ci");
  await expectToServe(["node", join(clone, "bin/lintel.js")]);
});

test("the packed package serves a directory", async () => {
  await run(clone, "npm", "pack", "--pack-destination", work);
  const tarball = join(
    work,
    readdirSync(work).find((name) => name.endsWith(".tgz")),
  );
  await run(work, "npm", "install", "--global", "--prefix", join(work, "global"), tarball);
  await expectToServe([join(work, "global/bin/lintel")]);
});

test("the package from a git URL serves a directory, and as a library says which Node it needs", async () => {
  const directory = await project("from-git", `git+file://${repository}`);
  await expectToServe([join(directory, "node_modules/.bin/lintel")]);
  await expect(run(directory, "node", "--eval", 'import("lintel-ingress")')).rejects.toThrow("needs Node 24 or newer");
});

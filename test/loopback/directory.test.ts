import { mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { stringify } from "yaml";
import { echo } from "../support/backends.ts";
import { ANY_PORTS, launch, scratchDirectory, startLintel, writeAtomically } from "../support/lintel.ts";
import { site } from "../support/objects.ts";
import { steadily } from "../support/waiting.ts";

const URL = "http://app.test/";
const asYaml = (objects) => objects.map((object) => stringify(object)).join("---\n");
const manifest = async (servedBy, name = "app") => asYaml(site(name, await echo(servedBy)));

test("files are followed as they are added, replaced and removed, in subdirectories too", async () => {
  const lintel = await startLintel();
  const file = join(lintel.directory, "team/app.yml");
  mkdirSync(join(lintel.directory, "team"));
  writeFileSync(file, await manifest("added"));
  await expect.poll(() => lintel.servedBy(URL)).toBe("added");
  writeAtomically(file, await manifest("replaced"));
  await expect.poll(() => lintel.servedBy(URL)).toBe("replaced");
  rmSync(file);
  await expect.poll(() => lintel.servedBy(URL)).toBe(404);
});

test("an editor's way of saving drops no request, and its side files are not read", async () => {
  const lintel = await startLintel(["--access-log=off"]);
  const file = join(lintel.directory, "app.yaml");
  const [text, stray] = [await manifest("app"), await manifest("stray", "stray")];
  writeFileSync(file, text);
  await expect.poll(() => lintel.servedBy(URL)).toBe("app");
  const load = steadily(1, () => lintel.servedBy(URL));

  for (const name of [".app.yaml.swp", "app.yaml~", "#app.yaml#", "app.yaml.bak", "4913"])
    writeFileSync(join(lintel.directory, name), stray);
  symlinkSync("user@host.1234", join(lintel.directory, ".#app.yaml"));
  for (const clear of [() => renameSync(file, `${file}~`), () => writeFileSync(file, "")]) {
    clear();
    await sleep(60);
    writeFileSync(file, text);
    await lintel.apply();
  }
  renameSync(file, join(lintel.directory, "moved.yaml"));
  await sleep(700);
  expect(Object.keys(await load.stop())).toEqual(["app"]);
  expect(await lintel.servedBy("http://stray.test/")).toBe(404);
});

test("a ConfigMap volume's link flips are followed", async () => {
  const directory = scratchDirectory();
  const publish = async (version) => {
    mkdirSync(join(directory, `..${version}`));
    writeFileSync(join(directory, `..${version}/app.yaml`), await manifest(version));
    symlinkSync(`..${version}`, join(directory, "..data_tmp"));
    renameSync(join(directory, "..data_tmp"), join(directory, "..data"));
  };
  await publish("one");
  symlinkSync("..data/app.yaml", join(directory, "app.yaml"));
  const lintel = await launch(["run", "--dir", directory, ...ANY_PORTS]).ready();
  expect(await lintel.servedBy(URL)).toBe("one");
  await publish("two");
  rmSync(join(directory, "..one"), { recursive: true });
  await expect.poll(() => lintel.servedBy(URL)).toBe("two");
  expect(lintel.logs.filter(({ reason }) => reason === "Duplicate")).toEqual([]);
});

test.for([
  ["stops parsing", (text) => text.replace("  hostnames:", "\thostnames:"), "app.yaml:6 not valid YAML"],
  [
    "gets a misspelt field",
    (text) => text.replace("backendRefs", "backendRef"),
    'app.yaml:9 Route default/app spec.rules[0].backendRef: unknown field; did you mean "backendRefs"?',
  ],
  ["loses a kind", (text) => text.replace("kind: Route\n", ""), "app.yaml:1 kind: is required"],
])("a file that %s keeps its last good objects, and is reported with its line", async ([, spoil, message]) => {
  const lintel = await startLintel();
  const file = join(lintel.directory, "app.yaml");
  const text = await manifest("good");
  writeAtomically(file, text);
  await expect.poll(() => lintel.servedBy(URL)).toBe("good");
  writeAtomically(file, spoil(text));
  expect(await lintel.logged(message)).toMatchObject({ level: "error", file });
  await lintel.apply();
  expect(await lintel.servedBy(URL)).toBe("good");
  writeAtomically(file, await manifest("mended"));
  await expect.poll(() => lintel.servedBy(URL)).toBe("mended");
});

test("with a directory, listeners are on loopback unless a host is given", async () => {
  const lintel = await launch(["run", "--dir", scratchDirectory(), "--http=:0", "--https=off", "--admin=0"]).ready();
  expect(await lintel.logged("listening")).toMatchObject({
    listeners: { http: `127.0.0.1:${lintel.ports.http}` },
    admin: `127.0.0.1:${lintel.ports.admin}`,
  });
});

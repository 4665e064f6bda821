import { existsSync, globSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../support/lintel.ts";

const read = (path) => readFileSync(join(ROOT, path), "utf8");
const PAGES = globSync(["*.md", "docs/**/*.md"], { cwd: ROOT });

const anchorsOf = (page) =>
  Array.from(read(page).matchAll(/^#+ (.*)/gm), ([, title]) =>
    title
      .toLowerCase()
      .replace(/[^-\w ]/g, "")
      .replaceAll(" ", "-"),
  );

test.for(PAGES)("every link of %s leads somewhere", (page) => {
  const broken = Array.from(read(page).matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)).filter(([, file, anchor]) => {
    const target = file ? join(dirname(page), file) : page;
    return !existsSync(join(ROOT, target)) || (anchor !== "" && !anchorsOf(target).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});

test("every security claim names a test that exists", () => {
  const claims = read("docs/security.md").match(/^\| (?!It can|-).*/gm);
  const unproven = claims.filter((claim) => {
    const [, file, words] = /`([-\w]+\/[-\w]+)`: (.*?) +\|$/.exec(claim);
    return !read(`test/${file}.test.ts`).includes(words);
  });
  expect(unproven).toEqual([]);
});

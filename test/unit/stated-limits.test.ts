// The limits that the docs state. Those that need sockets are in loopback/limits.

import { EventEmitter } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { patternProblem } from "../../src/api/fields.ts";
import { UploadBody } from "../../src/proxy/http3/upload-body.ts";
import { readManifest } from "../../src/sources/directory/manifest.ts";
import { parseSnippet } from "../../src/translate/nginx/snippet/parse.ts";
import { scratchDirectory } from "../support/lintel.ts";
import { nginxIngress } from "../support/nginx-objects.ts";
import { Offline } from "../support/offline.ts";

/** Gives what is said of a manifest of a kind that Lintel passes over. */
async function manifest(spec) {
  const file = join(scratchDirectory(), "a.yaml");
  writeFileSync(file, `apiVersion: apps/v1\nkind: Deployment\nspec: ${spec}`);
  return (await readManifest(file)).flatMap(({ faults }) => faults)[0]?.message;
}

const snippet = (text) => Promise.try(parseSnippet, text).then(() => undefined, String);
const list = (item, count) => `[${new Array(count).fill(item)}]`;

test.for([
  ["a manifest's size", (size) => manifest(`1 #${"x".repeat(size)}`), 8 * 2 ** 20 - 100, "limit of 8 MiB"],
  ["a manifest's depth", (depth) => manifest("[".repeat(depth) + "]".repeat(depth)), 98, "more than 100 deep"],
  [
    "a manifest's values",
    (count) => manifest(`[&a ${list(1, 20_000)}, ${list("*a", count)}]`),
    98,
    "limit of 2000000 values",
  ],
  ["a snippet's length", (length) => snippet("#".repeat(length)), 65_536, "65536 characters"],
  ["a snippet's directives", (count) => snippet("a;".repeat(count)), 500, "500"],
  ["a snippet's depth", (depth) => snippet("a {".repeat(depth) + "}".repeat(depth)), 7, "deep"],
  ["an expression's size", (count) => patternProblem("[ab]".repeat(count)), 590, "too complex"],
  ["a lookahead's size", (count) => patternProblem(`(?=a)${"[ab]".repeat(count)}`), 580, "too complex"],
])(
  "%s may be just below its limit, and is refused with the cause far above it",
  async ([, problemAt, below, cause]) => {
    expect([await problemAt(below), await problemAt(below * 10)]).toEqual([undefined, expect.stringContaining(cause)]);
  },
);

test.for([
  ["proxy-cookie-domain", `${"a".repeat(700)} b`],
  ["configuration-snippet", `more_set_headers -t ${"a".repeat(700)} "A: b";`],
  ["cors-allow-origin", `https://${"a".repeat(700)}.test`],
  ["session-cookie-name", "a".repeat(700)],
])("a %s that makes too large an expression is reported by name", ([name, value]) => {
  const web = nginxIngress("web", { [name]: value, "enable-cors": true, affinity: "cookie" });
  const offline = new Offline({ nginx: { classes: ["nginx"] } }).apply(web);
  expect(offline.said("Ingress/default/web").join()).toContain(name);
});

/** An HTTP/3 upload that no backend takes yet. QUIC does not let a test stop a sender at an exact byte. */
function waitingUpload(backlog, mebibytes) {
  const upload = { isReset: false, stream: new EventEmitter() };
  upload.stream.close = () => {
    upload.isReset = true;
    upload.stream.emit("close");
  };
  upload.body = new UploadBody(upload.stream, undefined, backlog);
  const piece = Buffer.alloc(2 ** 20);
  for (let sent = 0; sent < mebibytes; sent++) upload.stream.emit("data", piece);
  return upload;
}

test("HTTP/3 uploads may be 32 MiB ahead each and 96 together, and a byte more resets only its own", () => {
  const backlog = { bytes: 0 };
  const [kept, greedy] = [32, 32].map((size) => waitingUpload(backlog, size));
  expect(greedy.isReset).toBe(false);
  greedy.stream.emit("data", Buffer.alloc(1));
  const later = [32, 32, 1].map((size) => waitingUpload(backlog, size));
  expect([kept, greedy, ...later].map(({ isReset }) => isReset)).toEqual([false, true, false, false, true]);

  const delivered = [];
  kept.body.pipe({ write: (chunk) => delivered.push(chunk) > 0 });
  expect([Buffer.concat(delivered).length, backlog.bytes]).toEqual([32 * 2 ** 20, 64 * 2 ** 20]);
});

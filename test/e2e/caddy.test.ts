// Real Caddy serves a configuration, Lintel serves what `lintel migrate caddy` makes of it, and the replies are compared.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { backend } from "../support/backends.ts";
import { defer } from "../support/cleanup.ts";
import { request } from "../support/clients.ts";
import { goTool } from "../support/go-tools.ts";
import { cli, outputOf, ROOT, scratchDirectory, startLintel } from "../support/lintel.ts";
import { freePort, startServer } from "../support/servers.ts";

const MORE_SITES = String.raw`
http://order.localhost {
	@teapot path_regexp ^/tea/\d+$
	@insider remote_ip 127.0.0.2
	@guarded {
		path /admin/* /metrics
		not remote_ip 127.0.0.2
	}
	@posting method POST
	@debug query debug=1 debug=yes
	route {
		respond /first "first, though it asks for less"
		respond @guarded 403
		respond @posting "posted to {host}" 201
		respond @debug "debugging {query}"
		respond @teapot 418
		@php path *.php
		respond @php <<TEXT
			no PHP
			  here
			TEXT 410
	}
	header @insider T-Insider yes
}

http://change.localhost, http://*.change.localhost {
	request_header T-In "{method} {header.X-From}"
	request_header -T-Drop
	handle /v1/* {
		uri strip_prefix /v1
		reverse_proxy 127.0.0.1:18080
	}
	handle /v1/special {
		rewrite * /v2/other?from=special
		reverse_proxy 127.0.0.1:18081
	}
	handle /page/* {
		uri strip_suffix .html
		header +T-Page 1
	}
	handle /moved/* {
		rewrite * /new{uri}
	}
	reverse_proxy 127.0.0.1:18081 {
		header_up Host inner.test
	}
}

http://app.localhost {
	root * /srv/shop
	try_files {path} /index.html
	file_server
}
`;

const post = { method: "POST", body: "" };
const insider = { localAddress: "127.0.0.2" };
const REQUESTS = {
  "shop.localhost": [
    "/",
    "/old",
    "/OLD",
    "/old/x",
    "/blog/a?b=c",
    "/api/items?x=1",
    "/API/items",
    "/api",
    ["/api/items", post],
    "/api/version",
    "/assets/site.css",
    "/assets/none.css",
    ["/", { headers: { "X-Beta": "on-please" } }],
  ],
  "order.localhost": [
    "/",
    ["/first", post],
    "/admin/x",
    "/Metrics",
    ["/admin/x", insider],
    ["/admin/x", post],
    ["/x", post],
    "/?debug=yes",
    "/?debug=no",
    "/tea/12",
    "/tea/x",
    "/a/index.php",
  ],
  "change.localhost": [
    ["/v1/a?b", { headers: { "X-From": "here", "T-Drop": "1" } }],
    "/v1/special",
    "/v1/special?x=1",
    "/page/a.html",
    "/page/a",
    "/moved/a?b=c",
    "/else.html",
  ],
  "x.change.localhost": ["/v1/a"],
  "app.localhost": ["/", "/deep/link", "/assets/site.css"],
};

const picked = (headers) =>
  Object.fromEntries(Object.entries(headers).filter(([name]) => /^(?:t-|location$)/.test(name)));

const reporter = (name) =>
  backend(
    ({ url, headers }, response) => {
      response.writeHead(200, { "Content-Type": "application/json", "T-Secret": "1" });
      response.end(JSON.stringify({ name, url, host: headers.host, headers: picked(headers) }));
    },
    { address: "127.0.0.1" },
  );

async function outcomeAt(ports, url, options) {
  const { status, headers, text } = await request(ports, url, options);
  // Caddy skips its deferred header changes on errors of its own.
  return status === 404 ? { status } : { status, headers: picked(headers), text, type: headers["content-type"] };
}

test.for(["Caddyfile", "caddy.json"])("a migrated %s answers as Caddy does", async (format) => {
  const directory = scratchDirectory();
  mkdirSync(join(directory, "assets"));
  writeFileSync(join(directory, "assets/site.css"), "body { margin: 0; }");
  writeFileSync(join(directory, "index.html"), "<p>app");
  const [ports, http] = [
    { 18080: (await reporter("app")).port, 18081: (await reporter("next")).port },
    await freePort(),
  ];
  const text = (readFileSync(join(ROOT, "examples/caddy/Caddyfile"), "utf8") + MORE_SITES)
    .replace(/1808[01]/g, (port) => ports[port])
    .replaceAll("/srv/shop", directory);
  const caddyfile = join(scratchDirectory(), "Caddyfile");
  writeFileSync(caddyfile, `{\n\tadmin off\n\thttp_port ${http}\n}\n${text}`);
  const env = { HOME: directory };
  const caddy = await startServer(
    goTool("caddy"),
    ["run", "--config", caddyfile],
    () => request({ http }, "http://up/"),
    { env },
  );
  defer(caddy.stop);

  const input =
    format === "Caddyfile"
      ? text
      : JSON.stringify(JSON.parse(await outputOf(goTool("caddy"), ["adapt", "--config", caddyfile], { env })), null, 1);
  const { code, stdout, stderr } = await cli(["migrate", "caddy", "-"], { input });
  expect([code, stderr.replace(/.*port \d+ is not kept.*\n/, "")]).toEqual([0, ""]);
  const lintel = await startLintel();
  await lintel.apply(parseAllDocuments(stdout).map((document) => document.toJS()));

  for (const [host, requests] of Object.entries(REQUESTS)) {
    for (const [path, options] of requests.map((entry) => [entry].flat())) {
      const [ours, theirs] = await Promise.all(
        [lintel.ports, { http }].map((at) => outcomeAt(at, `http://${host}${path}`, options)),
      );
      expect.soft(ours, `${host}${path} ${JSON.stringify(options)}`).toEqual(theirs);
    }
  }
});

import { expect, test } from "vitest";
import { stringify } from "yaml";
import { cli } from "../support/lintel.ts";
import { nginxIngress } from "../support/nginx-objects.ts";
import { configMap, externalService } from "../support/objects.ts";

const migrate = (objects, ...flags) =>
  cli(["migrate", "nginx", ...flags, "-"], { input: objects.map((object) => stringify(object)).join("---\n") });
const on = (name, annotations, options = {}) => nginxIngress(name, annotations, { host: `${name}.test`, ...options });

test("each Ingress gets a verdict with its reasons and remedies, and then a summary", async () => {
  const { code, stdout } = await migrate([
    on("plain", { "rewrite-target": "/", "proxy-buffer-size": "8k", "rewrite-tagret": "/" }),
    on("old", { "proxy-http-version": "1.0" }),
    on("outside", {}, { paths: [["/", "Prefix", "outside"]] }),
    externalService("outside", "outside.test"),
    on("lua", { "configuration-snippet": "return 200;\ncontent_by_lua_block { }" }),
  ]);
  expect(code).toBe(1);
  expect(stdout).toMatch(/^same +Ingress default\/plain .*\n(?: .*\n)*? {2}note: .*did you mean "rewrite-target"/);
  expect(stdout).toMatch(/^differs +Ingress default\/old .*\n(?: .*\n)*? {2}differs: line \d+, .*proxy-http-version/m);
  expect(stdout).toMatch(/^differs +Ingress default\/outside .*\n.*--allow-external-name/m);
  expect(stdout).toMatch(
    /blocks: .*line 2, content_by_lua_block: .*name configuration-snippet in the annotation lintel.dev\/waive/,
  );
  expect(stdout).toMatch(/\n4 Ingresses: 1 same, 2 differs, 1 blocked\n$/);
});

test("as JSON, with the ConfigMap, and with a host that a neighbour closes", async () => {
  const objects = [
    configMap("nginx/config", { "log-format-upstream": "$remote_addr", "worker-processes": "4" }),
    on("waived", { "enable-modsecurity": true, "lintel.dev/waive": "enable-modsecurity" }),
    on("shop", { "server-snippet": "include /etc/x;" }),
    nginxIngress("neighbour", {}, { host: "shop.test", paths: [["/x"]] }),
    on("foreign", {}, { spec: { ingressClassName: "alb" } }),
  ];
  const { stdout } = await migrate(objects, "--output=json", "--nginx-configmap=nginx/config", "--nginx-class=nginx");
  expect(JSON.parse(stdout).objects.map(({ name, verdict }) => [name, verdict])).toEqual([
    ["config", "differs"],
    ["waived", "differs"],
    ["shop", "blocked"],
    ["neighbour", "blocked"],
  ]);
});

test("it exits with 0 when nothing is blocked, and with 2 when the ConfigMap is not there", async () => {
  expect((await migrate([on("plain", {})])).code).toBe(0);
  expect(await migrate([on("plain", {})], "--nginx-configmap=nginx/config")).toMatchObject({
    code: 2,
    stderr: "lintel: ConfigMap nginx/config is not found\n",
  });
});

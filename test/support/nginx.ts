// Debian's nginx, configured as ingress-nginx would configure it for the same Ingresses, less what that does in Lua.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { PREFIX } from "../../src/translate/nginx/catalog/annotations.ts";
import { defer } from "./cleanup.ts";
import { request } from "./clients.ts";
import { scratchDirectory } from "./lintel.ts";
import { freePort, startServer } from "./servers.ts";

const quoted = (text) => `"${text.replace(/["\\]/g, "\\$&")}"`;

function locationsOf(ingresses) {
  const paths = ingresses.flatMap(({ metadata, spec }) => {
    const read = (name) => metadata.annotations[PREFIX + name];
    return spec.rules[0].http.paths.map(({ path, pathType, backend }) => {
      const rewrites = Boolean(read("rewrite-target")) && read("rewrite-target") !== path;
      return {
        path,
        pathType,
        read,
        rewrites,
        service: backend.service.name,
        isRegex: rewrites || read("use-regex") === "true",
      };
    });
  });
  const unique = paths.filter(
    (entry, index) =>
      index === paths.findIndex(({ path, pathType }) => path === entry.path && pathType === entry.pathType),
  );
  const split = unique.flatMap((entry) => {
    if (entry.pathType !== "Prefix" || entry.path === "/" || entry.isRegex) return entry;
    const below = { ...entry, path: entry.path.replace(/\/?$/, "/") };
    return unique.some(({ path, pathType }) => path === entry.path && pathType === "Exact")
      ? below
      : [below, { ...entry, pathType: "Exact" }];
  });
  if (!split.some(({ path, pathType }) => path === "/" && pathType !== "Exact"))
    split.push({ ...paths[0], path: "/", pathType: "Prefix", service: undefined, isRegex: false });
  return split.sort((a, b) => b.path.length - a.path.length || (a.path > b.path ? -1 : Number(a.path < b.path)));
}

function serverBlock(host, ingresses, ports) {
  const locations = locationsOf(ingresses);
  const first = (name) => ingresses.map(({ metadata }) => metadata.annotations[PREFIX + name]).find(Boolean);
  const blocks = locations.map(({ path, pathType, read, rewrites, service }) => {
    const match = locations.some(({ isRegex }) => isRegex)
      ? `~* ${quoted(`^${path}`)}`
      : `${pathType === "Exact" ? "= " : ""}${quoted(path)}`;
    const directives = [
      read("configuration-snippet"),
      read("permanent-redirect") && `return ${read("permanent-redirect-code") ?? 301} ${read("permanent-redirect")};`,
      read("temporal-redirect") && `return 302 ${read("temporal-redirect")};`,
      rewrites && `rewrite ${quoted(`(?i)${path}`)} ${read("rewrite-target")} break;`,
      read("proxy-cookie-domain") && `proxy_cookie_domain ${read("proxy-cookie-domain")};`,
      read("proxy-cookie-path") && `proxy_cookie_path ${read("proxy-cookie-path")};`,
      `proxy_redirect ${read("proxy-redirect-from") ? `${read("proxy-redirect-from")} ${read("proxy-redirect-to")}` : "off"};`,
      `proxy_set_header X-Real-IP $remote_addr; proxy_pass http://127.0.0.1:${ports[service ?? "missing"]};`,
    ];
    return `location ${match} {\n${directives.filter(Boolean).join("\n")}\n}`;
  });
  const appRoot = first("app-root") ? `if ($uri = /) { return 302 $scheme://$http_host${first("app-root")}; }` : "";
  return `server { listen 127.0.0.1:${ports.http}; server_name ${host};\n${first("server-snippet") ?? ""}\n${appRoot}\n${blocks.join("\n")}\n}`;
}

/** `ingresses` are in order of age, with one rule each. `services` gives each Service's port on loopback. */
export async function startNginx(ingresses, services) {
  const directory = scratchDirectory();
  const ports = { ...services, http: await freePort(), missing: await freePort() };
  const servers = [...Map.groupBy(ingresses, ({ spec }) => spec.rules[0].host)].map(([host, group]) =>
    serverBlock(host, group, ports),
  );
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (kind) => `${kind}_temp_path ${directory};`,
  );
  const config = `load_module /usr/lib/nginx/modules/ngx_http_headers_more_filter_module.so;
    user root; daemon off; master_process off; pid ${directory}/pid; error_log stderr crit; events {}
    http { access_log off; port_in_redirect off; default_type text/html; root ${directory}/none; ${temporary.join(" ")}
    server { listen 127.0.0.1:${ports.missing}; return 404; }\n${servers.join("\n")} }`;
  writeFileSync(join(directory, "nginx.conf"), config);
  const server = await startServer("nginx", ["-c", join(directory, "nginx.conf")], () =>
    request({ http: ports.missing }, "http://up/"),
  );
  defer(server.stop);
  return { request: (url, options) => request(ports, url, options) };
}

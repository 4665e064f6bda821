// What each directive without a block does. A handler throws what it cannot translate.
import { cidr, oneOf, size, timeout, whole } from "../catalog/parsers.ts";
import { rewriteCookies, rewriteRedirects } from "../features/replacements.ts";
import type { Scope } from "../scope.ts";
import { type Cue, IS_URL, type Script } from "../script.ts";
import type { SettingValues } from "../settings.ts";
import { EVERYONE, type Stages } from "../stages.ts";
import { ownVariable } from "../variables.ts";
import { addHeader, expires, hideHeader, moreHeaders, proxyHeader } from "./header-directives.ts";

export type Level = "server" | "location" | "if" | "auth";

export interface Context {
  scope: Scope;
  script: Script;
  stages: Stages;
  /** The auth service's response header for each variable that `auth_request_set` fills. */
  authValues: Record<string, string>;
  at: Cue;
  level: Level;
}

interface Handler {
  /** The fewest and the most arguments. */
  arity: [number, number];
  levels: Level[];
  run(args: string[], context: Context, name: string): unknown;
}

const ANYWHERE: Level[] = ["server", "location", "if", "auth"];
const BLOCKS: Level[] = ["server", "location"];
const RESPONSE: Level[] = [...BLOCKS, "if"];
const handler = (min: number, max: number, levels: Level[], run: Handler["run"]): Handler => ({
  arity: [min, max],
  levels,
  run,
});

function variableToSet(word: string, { variables }: Scope): string {
  if (!/^\$\w+$/.test(word) || variables.isBuiltIn(word.slice(1))) throw new Error(`${word} cannot be set`);
  return ownVariable(word.slice(1));
}

/** Each path of an Ingress states these itself, so in a server-snippet they change nothing there either. */
const overriding = (change: (args: string[]) => SettingValues): Handler =>
  handler(1, 1, BLOCKS, (args, { scope }) => Object.assign(scope.values, change(args)));

const address = handler(1, 1, BLOCKS, ([range = ""], { stages }, name) =>
  stages.addresses.push({ allow: name === "allow", cidrs: range === "all" ? EVERYONE : [cidr(range)] }),
);
const requestHeader = handler(
  2,
  2,
  [...BLOCKS, "auth"],
  (args, { scope, at, stages, level }) =>
    level === "server" || stages.request.push(proxyHeader(scope, at.source, args)),
);
const more = handler(1, 99, ANYWHERE, (args, { scope, at, stages }, name) =>
  stages[name.includes("_input_") ? "request" : "response"].push(...moreHeaders(scope, at.source, name, args)),
);
const cookies = handler(1, 2, BLOCKS, (args, { scope, at, stages }, name) =>
  stages.response.push(...rewriteCookies(scope, at.source, name.endsWith("path") ? "path" : "domain", args)),
);

export const DIRECTIVES: Record<string, Handler> = {
  return: handler(1, 2, ANYWHERE, ([first = "", text], { script, at }) =>
    IS_URL.test(first) ? script.respond(at, 302, first) : script.respond(at, whole(0, 999)(first), text),
  ),
  rewrite: handler(2, 3, RESPONSE, ([regex = "", replacement = "", flag], { script, at }) =>
    script.rewrite(at, regex, replacement, flag && oneOf("last", "break", "redirect", "permanent")(flag)),
  ),
  break: handler(0, 0, RESPONSE, (_, { script, at }) => script.stop(at)),
  set: handler(2, 2, ANYWHERE, ([word = "", text = ""], { script, at, scope }) =>
    script.add(at, "assign", { name: variableToSet(word, scope), value: scope.variables.parts(text) }),
  ),
  internal: handler(0, 0, ["location"], (_, { script, at }) => script.refuseOutsiders(at)),
  allow: address,
  deny: address,
  add_header: handler(2, 3, RESPONSE, (args, { scope, at, stages }) =>
    stages.addedHeaders.push(addHeader(scope, at.source, args)),
  ),
  expires: handler(1, 1, RESPONSE, (args, { scope, at, stages }) =>
    stages.response.push(...expires(scope, at.source, args)),
  ),
  more_set_headers: more,
  more_clear_headers: more,
  more_set_input_headers: more,
  more_clear_input_headers: more,
  proxy_set_header: requestHeader,
  grpc_set_header: requestHeader,
  proxy_hide_header: handler(1, 1, BLOCKS, (args, { scope, at, stages }) =>
    stages.response.unshift(hideHeader(scope, at.source, args)),
  ),
  proxy_cookie_domain: cookies,
  proxy_cookie_path: cookies,
  proxy_redirect: handler(1, 2, BLOCKS, (args, { scope, at, stages }) =>
    stages.response.push(...rewriteRedirects(scope, at.source, args)),
  ),
  auth_request_set: handler(2, 2, ["location"], ([word = "", source = ""], { scope, authValues }) => {
    const [, header] = /^\$upstream_http_(\w+)$/i.exec(source) ?? [];
    if (!header) throw new Error("only $upstream_http_NAME can be kept");
    authValues[variableToSet(word, scope)] = header.toLowerCase().replaceAll("_", "-");
  }),
  auth_basic: overriding(([word = ""]) => ({ "auth-type": oneOf("off")(word) && undefined })),
  auth_request: overriding(([word = ""]) => ({ "auth-url": oneOf("off")(word) && undefined })),
  satisfy: overriding(([word = ""]) => ({ satisfy: oneOf("all", "any")(word) })),
  access_log: overriding(([word = ""]) => ({ "enable-access-log": oneOf("off")(word) !== "off" })),
  client_max_body_size: overriding(([word = ""]) => ({ "proxy-body-size": size(word) })),
  proxy_connect_timeout: overriding(([word = ""]) => ({ "proxy-connect-timeout": timeout(word) })),
  proxy_read_timeout: overriding(([word = ""]) => ({ "proxy-read-timeout": timeout(word) })),
  proxy_send_timeout: overriding(([word = ""]) => ({ "proxy-send-timeout": timeout(word) })),
  grpc_read_timeout: overriding(([word = ""]) => ({ "proxy-read-timeout": timeout(word) })),
  grpc_send_timeout: overriding(([word = ""]) => ({ "proxy-send-timeout": timeout(word) })),
  // Read ahead of the rest, since it holds for its whole block.
  default_type: handler(1, 1, BLOCKS, () => {}),
};

/** These tune buffers, caches and logs that Lintel does not have. */
export const IDLE_DIRECTIVES = [
  "client_body_buffer_size",
  "client_header_buffer_size",
  "large_client_header_buffers",
  "log_not_found",
  "proxy_buffer_size",
  "proxy_buffering",
  "proxy_buffers",
  "proxy_busy_buffers_size",
  "proxy_cache_bypass",
  "proxy_http_version",
  "proxy_max_temp_file_size",
  "proxy_no_cache",
  "proxy_request_buffering",
  "server_tokens",
  "tcp_nodelay",
];

import { z } from "zod";
import type { FieldPath } from "../../api/diagnostic.ts";
import { Unreadable } from "../../sources/directory/unreadable.ts";
import { YamlFile } from "../../sources/directory/yaml-file.ts";
import { jsonHandler, parsed } from "./json-handlers.ts";
import {
  COSMETIC,
  fallbackOf,
  type Handler,
  type Losses,
  type Matcher,
  type Site,
  type Step,
  Untranslatable,
} from "./model.ts";

const texts = z.array(z.string());
const fields = z
  .record(z.string(), texts)
  .transform((record) => Object.entries(record).map(([name, values]) => ({ name, values })));
const ranges = z.strictObject({ ranges: texts });
const matcherSet = z
  .strictObject({
    path: texts,
    path_regexp: z.object({ pattern: z.string() }),
    method: texts,
    header: fields,
    query: fields,
    remote_ip: ranges,
    client_ip: ranges,
    not: z.array(z.unknown()),
  })
  .partial();
const route = z.object({
  match: z.array(z.record(z.string(), z.unknown())).default([]),
  handle: z.array(z.looseObject({ handler: z.string() })).default([]),
  group: z.string().optional(),
  terminal: z.boolean().optional(),
});
const server = z.looseObject({
  listen: texts.default([]),
  routes: z.array(route).default([]),
  automatic_https: z.object({ disable: z.boolean().optional() }).optional(),
});
const config = z.object({
  apps: z.looseObject({ http: z.object({ http_port: z.number().default(80), servers: z.record(z.string(), server) }) }),
});

/** What Caddy makes of `try_files {path} FILE`. */
const tryFiles = z.object({
  match: z.tuple([z.strictObject({ file: z.strictObject({ try_files: texts }) })]),
  handle: z.tuple([z.strictObject({ handler: z.literal("rewrite"), uri: z.literal("{http.matchers.file.relative}") })]),
});

type Route = z.output<typeof route>;

function matcherOf(raw: unknown): Matcher {
  const { path, path_regexp, method, header, query, remote_ip, client_ip, not } = parsed(matcherSet, raw);
  const all = {
    paths: path && [path],
    expressions: path_regexp && [path_regexp.pattern],
    methods: method,
    headers: header,
    query,
    clients: (remote_ip ?? client_ip)?.ranges,
    not: not?.map(matcherOf),
  };
  return Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined));
}

class Reader {
  readonly #file: YamlFile;
  readonly #losses: Losses;

  constructor(file: YamlFile, losses: Losses) {
    this.#file = file;
    this.#losses = losses;
  }

  /** A route without a host is on every site, and is a site of its own for the other hosts. */
  sites(
    { listen, routes, automatic_https, ...rest }: z.output<typeof server>,
    path: FieldPath,
    httpPort: number,
  ): Site[] {
    const line = this.#file.lineOf(0, path);
    for (const key of Object.keys(rest)) this.#losses.note(this.#file.lineOf(0, [...path, key]), `${key} is left out`);
    const ports = listen.map((address) => address.split(":").at(-1));
    for (const port of ports) this.#losses.notePort(line, port);
    const hostsOf = (set: Record<string, unknown>): string[] =>
      texts
        .catch([""])
        .parse(set.host)
        .map((host) => host.toLowerCase());
    const isSecure = !automatic_https?.disable && ports.some((port) => port !== String(httpPort));
    const hosts = new Set(routes.flatMap(({ match }) => (match.length > 0 ? match.flatMap(hostsOf) : "")));
    return [...hosts].map((host) => {
      const steps = routes.flatMap((entry, index) => {
        const sets = entry.match
          .filter((set) => hostsOf(set).some((name) => name === host || name === ""))
          .map(({ host: _, ...set }) => set);
        return sets.length > 0 || entry.match.length === 0
          ? this.#route({ ...entry, match: sets }, [...path, "routes", index])
          : [];
      });
      return { line, steps, hosts: [host], tls: isSecure && host !== "" ? "acme" : "none" };
    });
  }

  #route({ match, handle, group, terminal }: Route, path: FieldPath): Step[] {
    const line = this.#file.lineOf(0, path);
    const tried = tryFiles.safeParse({ match, handle }).data?.match[0].file.try_files;
    const fallback = tried && fallbackOf(tried);
    if (fallback) return [{ line, matcher: {}, handler: fallback }];
    const steps = handle.flatMap((handler, index) => this.#handler(handler, [...path, "handle", index]));
    if (terminal) steps.push({ line, matcher: {}, handler: { type: "respond", status: 200, body: "", headers: [] } });
    // Alternatives exclude each other, so that the handlers run once.
    const shared = group ?? (match.length > 1 ? path.join() : undefined);
    try {
      return (match.length > 0 ? match : [{}]).map((set) => ({
        line,
        group: shared,
        matcher: matcherOf(set),
        handler: { type: "steps", steps },
      }));
    } catch (error) {
      if (!(error instanceof Untranslatable)) throw error;
      return [
        {
          line,
          matcher: {},
          handler: this.#losses.close(this.#file.lineOf(0, [...path, "match"]), `the matcher: ${error.message}`),
        },
      ];
    }
  }

  #handler(raw: { handler: string }, path: FieldPath): Step[] {
    const line = this.#file.lineOf(0, path);
    const step = (handler: Handler): Step => ({ line, matcher: {}, handler });
    try {
      if (raw.handler !== "subroute")
        return jsonHandler(raw, (key) =>
          this.#losses.note(this.#file.lineOf(0, [...path, key]), `${raw.handler}'s ${key} is left out`),
        ).map(step);
      const { routes } = parsed(z.object({ routes: z.array(route).default([]) }), raw);
      return [
        step({
          type: "steps",
          steps: routes.flatMap((entry, index) => this.#route(entry, [...path, "routes", index])),
        }),
      ];
    } catch (error) {
      if (!(error instanceof Untranslatable)) throw error;
      if (COSMETIC.test(raw.handler) || raw.handler === "headers")
        return this.#losses.note(line, `${raw.handler} is left out: ${error.message}`) ?? [];
      return [step(this.#losses.close(line, `${raw.handler}: ${error.message}`))];
    }
  }
}

/** Throws `Unreadable`. */
export function readCaddyJson(text: string, losses: Losses): Site[] {
  const file = new YamlFile(text);
  const { data, error } = config.safeParse(file.values()[0]);
  const [issue] = error?.issues ?? [];
  if (!data)
    throw new Unreadable(
      `${issue?.path.join(".")}: ${issue?.message}`,
      file.lineOf(0, (issue?.path ?? []) as string[]),
    );
  for (const app of Object.keys(data.apps).filter((name) => name !== "http"))
    losses.note(file.lineOf(0, ["apps", app]), `the app ${app} is left out`);
  return Object.entries(data.apps.http.servers).flatMap(([name, entry]) =>
    new Reader(file, losses).sites(entry, ["apps", "http", "servers", name], data.apps.http.http_port),
  );
}

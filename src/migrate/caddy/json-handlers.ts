import { z } from "zod";
import { type Handler, type HeaderChanges, noChanges, refuse } from "./model.ts";

/** Throws `Untranslatable`, naming the field. */
export function parsed<Schema extends z.ZodType>(schema: Schema, raw: unknown): z.output<Schema> {
  const { success, data, error } = schema.safeParse(raw);
  const [issue] = error?.issues ?? [];
  if (success) return data;
  return refuse(
    issue?.code === "unrecognized_keys"
      ? `${issue.keys.join(", ")} is not supported`
      : `${issue?.path.join(".")}: ${issue?.message}`,
  );
}

const texts = z.array(z.string());
const pairs = z
  .record(z.string(), texts)
  .transform((record) => Object.entries(record).map(([name, values]): [string, string] => [name, values.join(", ")]));
const absent = z.strictObject({ headers: z.record(z.string(), z.null()) });
const changes = z
  .strictObject({ set: pairs, add: pairs, delete: texts, deferred: z.boolean(), require: absent })
  .partial()
  .transform(
    ({ set = [], add = [], delete: remove = [], require }): HeaderChanges => ({
      add,
      remove,
      set: require ? [] : set,
      defaults: require ? set : [],
    }),
  );
const bothSides = z.object({ request: changes.optional(), response: changes.optional() });

const proxy = z.looseObject({
  upstreams: z.array(z.object({ dial: z.string() })),
  headers: bothSides.default({}),
  transport: z
    .looseObject({
      protocol: z.literal("http"),
      tls: z.strictObject({ insecure_skip_verify: z.boolean().optional() }).optional(),
      versions: texts.optional(),
    })
    .optional(),
  load_balancing: z.object({ selection_policy: z.object({ policy: z.string() }).optional() }).optional(),
  health_checks: z.object({ active: z.object({ uri: z.string().optional() }).optional() }).optional(),
  rewrite: z.never("is not supported").optional(),
  handle_response: z.never("is not supported").optional(),
});
const response = z.strictObject({
  status_code: z.coerce.number().default(200),
  body: z.string().default(""),
  headers: pairs.default([]),
  close: z.boolean().optional(),
});
const rewrite = z
  .strictObject({ uri: z.string(), strip_path_prefix: z.string(), strip_path_suffix: z.string() })
  .partial();
const files = z.looseObject({ root: z.string().optional(), index_names: texts.optional(), hide: texts.default([]) });

/** `leaveOut` hears of each field that is ignored. Throws `Untranslatable`. */
export function jsonHandler({ handler, ...raw }: { handler: string }, leaveOut: (key: string) => void): Handler[] {
  switch (handler) {
    case "reverse_proxy": {
      const {
        upstreams,
        headers,
        transport,
        load_balancing,
        health_checks,
        flush_interval: _,
        ...rest
      } = parsed(proxy, raw);
      Object.keys(rest).forEach(leaveOut);
      const scheme = transport?.tls ? "https" : transport?.versions?.includes("h2c") ? "h2c" : undefined;
      const [policy, healthPath] = [load_balancing?.selection_policy?.policy, health_checks?.active?.uri];
      const { request: up = noChanges(), response: down = noChanges() } = headers;
      return [
        {
          type: "proxy",
          upstreams: upstreams.map(({ dial }) => dial),
          scheme,
          insecure: transport?.tls?.insecure_skip_verify === true,
          policy,
          healthPath,
          up,
          down,
        },
      ];
    }
    case "static_response": {
      const { status_code: status, body, headers } = parsed(response, raw);
      return [{ type: "respond", status, body, headers }];
    }
    case "rewrite": {
      const { uri, strip_path_prefix: prefix, strip_path_suffix: suffix } = parsed(rewrite, raw);
      const steps: (Handler | "" | undefined)[] = [
        uri && { type: "rewrite", to: uri },
        prefix && { type: "strip", end: "prefix", text: prefix },
        suffix && { type: "strip", end: "suffix", text: suffix },
      ];
      return steps.filter((step) => typeof step === "object");
    }
    case "headers": {
      const sides = parsed(bothSides, raw);
      return (["request", "response"] as const).flatMap((side) =>
        sides[side] ? { type: "headers", side, changes: sides[side] } : [],
      );
    }
    case "file_server": {
      const { root, index_names, hide, ...rest } = parsed(files, raw);
      Object.keys(rest).forEach(leaveOut);
      // Caddy's adapter always hides the Caddyfile itself.
      if (hide.some((name) => !name.endsWith("Caddyfile"))) refuse("hide is not supported");
      return [{ type: "files", root, index: index_names?.[0] }];
    }
    case "vars":
      return [{ type: "root", directory: parsed(z.strictObject({ root: z.string() }), raw).root }];
    case "encode":
      return [{ type: "compress" }];
    default:
      return refuse("it is not supported");
  }
}

import { dataOf } from "../../../api/core.ts";
import { quote } from "../../../api/diagnostic.ts";
import { problemWith } from "../../../api/fields.ts";
import type { AddressRule } from "../../../table/extensions.ts";
import type { Filter } from "../../../table/filters.ts";
import { parseHtpasswd } from "../../../table/htpasswd.ts";
import { literally } from "../../../table/pattern.ts";
import { search } from "../expressions.ts";
import type { Scope } from "../scope.ts";
import { cue, type Script } from "../script.ts";
import { EVERYONE } from "../stages.ts";
import { value } from "../variables.ts";

export function addressRules({ values }: Scope): AddressRule[] {
  const { "denylist-source-range": denied, "whitelist-source-range": allowed } = values;
  return [
    ...(denied ? [{ allow: false, cidrs: denied }] : []),
    ...(allowed
      ? [
          { allow: true, cidrs: allowed },
          { allow: false, cidrs: EVERYONE },
        ]
      : []),
  ];
}

/** The ConfigMap's lists of who is kept out of every host. */
export function addBlockLists(scope: Scope, script: Script): void {
  const deny = scope.values["block-cidrs"];
  if (deny) script.add(cue("block-cidrs"), "ipFilter", { deny });
  for (const [name, header] of [
    ["block-user-agents", "user-agent"],
    ["block-referers", "referer"],
  ] as const) {
    for (const entry of scope.values[name] ?? []) {
      const [, mark, text = ""] = /^"?(~\*?)?(.*?)"?$/s.exec(entry) ?? [];
      const regex = scope.attempt(name, () =>
        mark ? search(text, mark === "~*") : search(`^${literally(text)}$`, true),
      );
      if (regex) script.respond(cue(name, { subject: [value(`received.${header}`)], regex }), 403);
    }
  }
}

export function basicAuth({ values, settings }: Scope): Filter[] {
  const type = values["auth-type"];
  if (type === undefined) return [];
  if (type === "digest")
    return settings.refuse("auth-type", "digest is not supported; use basic over HTTPS, or auth-url.") ?? [];
  if (values["auth-secret"] === undefined) return settings.refuse("auth-type", "needs a valid auth-secret.") ?? [];
  const secret = settings.read("Secret", "auth-secret");
  if (!secret) return [];

  const users = Object.keys({ ...secret.data, ...secret.stringData }).map(
    (user) => `${user}:${dataOf(secret, user)?.toString().trim()}`,
  );
  const file = values["auth-secret-type"] === "auth-map" ? users.join("\n") : dataOf(secret, "auth")?.toString();
  const problem = file === undefined ? 'it has no key "auth"' : problemWith(parseHtpasswd)(file);
  if (file === undefined || problem)
    return (
      settings.fail("auth-secret", "error", "InvalidRef", `Secret ${quote(secret.metadata.name)}: ${problem}`) ?? []
    );
  const realm = (values["auth-realm"] ?? "").replace(/[^ !#-[\]-~]/g, "");
  return [
    settings.filter("auth-type", "basicAuth", {
      secretRef: settings.draft.addSecret(secret.metadata.name, file),
      realm,
    }),
  ];
}

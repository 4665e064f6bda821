import { z } from "zod";
import { type FieldPath, quote } from "../../api/diagnostic.ts";
import { wordIssue } from "../../api/issue-wording.ts";
import type { Plugins } from "../../plugins/load.ts";
import { messageOf } from "../../telemetry/log.ts";
import type { Resolver } from "./resolver.ts";

const schemas = new WeakMap<object, z.ZodType>();

/** Checks a use of a plugin against the plugin's own schema. Undefined, and the rule fails closed, if it does not fit. */
export function checkedUse<Use extends { name: string; config?: unknown }>(
  kind: keyof Plugins,
  use: Use,
  path: FieldPath,
  resolver: Resolver,
): Use | undefined {
  const part = resolver.draft.options.plugins[kind].get(use.name);
  if (!part)
    return void resolver.fail(
      "warn",
      [...path, "name"],
      "RefNotFound",
      `no plugin has ${quote(use.name)} among its ${kind}; the operator loads one with --plugin`,
    );
  try {
    const schema = schemas.get(part) ?? z.fromJSONSchema(part.schema as z.core.JSONSchema.JSONSchema);
    schemas.set(part, schema);
    const { success, data: config, error } = schema.safeParse(use.config ?? {}, { error: wordIssue });
    for (const issue of error?.issues ?? [])
      resolver.fail("error", [...path, "config", ...(issue.path as string[])], "InvalidValue", issue.message);
    return success ? { ...use, config } : undefined;
  } catch (problem) {
    return void resolver.fail(
      "error",
      [...path, "name"],
      "InvalidRef",
      `the plugin's schema cannot be used: ${messageOf(problem)}`,
    );
  }
}

/** A predicate that does not fit is left out, so that the broken rule keeps all that it might have matched. */
export function checkedPredicates<Match extends { predicates?: { name: string }[] | undefined }>(
  match: Match,
  path: FieldPath,
  resolver: Resolver,
): Match {
  const predicates = match.predicates?.flatMap(
    (use, index) => checkedUse("predicates", use, [...path, "predicates", index], resolver) ?? [],
  );
  return predicates ? { ...match, predicates } : match;
}

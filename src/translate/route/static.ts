import { isAbsolute, resolve } from "node:path";
import type { StaticSpec } from "../../api/actions.ts";
import { dataOf } from "../../api/core.ts";
import { type FieldPath, quote } from "../../api/diagnostic.ts";
import { isWithin } from "../../table/path.ts";
import type { Action, StaticAction } from "../../table/table.ts";
import { notFound } from "../certificates.ts";
import { FAIL } from "../claim.ts";
import type { Draft } from "../draft.ts";

export function translateStatic(
  { configMapName, directory = "", ...rest }: StaticSpec,
  path: FieldPath,
  draft: Draft,
): Action {
  const source = configMapName
    ? fromConfigMap(configMapName, [...path, "configMapName"], draft)
    : fromDirectory(directory, [...path, "directory"], draft);
  return source ? { type: "static", source, ...rest } : FAIL;
}

function fromConfigMap(name: string, path: FieldPath, draft: Draft): StaticAction["source"] | undefined {
  const configMap = draft.readOwn("ConfigMap", name);
  if (!configMap) return draft.warn(path, "RefNotFound", notFound("ConfigMap", name, draft));
  const files = Object.keys({ ...configMap.data, ...configMap.binaryData }).map((key) => [
    key,
    dataOf(configMap, key)?.toString("base64"),
  ]);
  return { secret: draft.addSecret(name, JSON.stringify(Object.fromEntries(files))) };
}

function fromDirectory(written: string, path: FieldPath, draft: Draft): StaticAction["source"] | undefined {
  const { staticRoots, staticBase } = draft.options;
  const directory = resolve(staticBase ?? "/", written);
  const within =
    (staticBase !== undefined || isAbsolute(written)) && staticRoots.find((root) => isWithin(directory, root));
  return within
    ? { directory, within }
    : draft.warn(
        path,
        "RefNotPermitted",
        `${quote(written)} is not under a directory that the operator allows with --allow-static-dir`,
      );
}

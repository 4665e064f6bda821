import { SERVICE_NAME_LABEL } from "../../api/core.ts";
import { type Decoded, decode } from "../../api/decode.ts";
import { type Diagnostic, error, type FieldPath, quote, warning } from "../../api/diagnostic.ts";
import { type ApiKind, KINDS } from "../../api/objects.ts";
import { ROUTE_GROUP } from "../../api/route.ts";
import { nearMiss } from "../../api/suggestion.ts";
import { isRecord } from "../../api/tidy.ts";
import { messageOf } from "../../telemetry/log.ts";
import type { Place } from "../place.ts";
import { readText } from "./text.ts";
import { Unreadable } from "./unreadable.ts";
import { YamlFile } from "./yaml-file.ts";

/** One object of a file, or a fault that stands where one should be. */
export interface Entry extends Decoded, Place {}

export async function readManifest(file: string, text: Promise<string> = readText(file)): Promise<Entry[]> {
  try {
    const yaml = new YamlFile(await text);
    return yaml
      .values()
      .flatMap((value, document) =>
        value === null ? [] : entriesOf(value, [], { file, lineOf: (path) => yaml.lineOf(document, path) }),
      );
  } catch (cause) {
    const line = cause instanceof Unreadable ? cause.line : 1;
    return [fault({ file, lineOf: () => line }, error([], "Unreadable", messageOf(cause)))];
  }
}

function fault(place: Place, diagnostic: Diagnostic): Entry {
  return { ...place, identity: undefined, object: undefined, faults: [diagnostic] };
}

export function entriesOf(value: unknown, at: FieldPath, document: Place): Entry[] {
  const place: Place = { file: document.file, lineOf: (path) => document.lineOf([...at, ...path]) };
  if (Array.isArray(value)) return value.flatMap((item, index) => entriesOf(item, [...at, index], document));
  if (!isRecord(value))
    return [fault(place, error([], "Unreadable", "expected a Kubernetes object, with apiVersion and kind"))];

  const { apiVersion, kind, items } = value;
  if (typeof kind !== "string" || typeof apiVersion !== "string") {
    const missing = typeof kind === "string" ? "apiVersion" : "kind";
    // kustomize's own file often has neither.
    if (/(^|\/)kustomization\.ya?ml$/.test(place.file)) return [];
    return [fault(place, error([missing], "InvalidValue", "is required in a Kubernetes object"))];
  }
  if (kind.endsWith("List") && Array.isArray(items)) {
    // The items of a typed list, as the API server sends it, do not repeat their kind.
    const inherited = kind === "List" ? {} : { apiVersion, kind: kind.slice(0, -"List".length) };
    return items.flatMap((item, index) =>
      entriesOf(isRecord(item) ? { ...inherited, ...item } : item, [...at, "items", index], document),
    );
  }

  const problem = checkKind(apiVersion, kind);
  if (problem) return [fault(place, problem)];
  if (!Object.hasOwn(KINDS, kind) || KINDS[kind as ApiKind].apiVersion !== apiVersion) return [];
  const decoded = decode(kind as ApiKind, value, "file");
  if (decoded.object?.kind === "EndpointSlice" && !decoded.object.metadata.labels?.[SERVICE_NAME_LABEL]) {
    decoded.faults.push(
      warning(["metadata", "labels"], "InvalidValue", `belongs to no Service without the label ${SERVICE_NAME_LABEL}`),
    );
  }
  return [{ ...place, ...decoded }];
}

const groupOf = (apiVersion: string): string => apiVersion.slice(0, Math.max(apiVersion.indexOf("/"), 0));

/** Another project's kind is skipped, even one named Route or Service. A garbled one of ours is an error. */
function checkKind(apiVersion: string, kind: string): Diagnostic | undefined {
  const group = groupOf(apiVersion);
  if (Object.hasOwn(KINDS, kind)) {
    const expected = KINDS[kind as ApiKind].apiVersion;
    const ours = ["", "extensions", groupOf(expected)].includes(group) || nearMiss(apiVersion, [expected]);
    if (apiVersion === expected || !ours) return undefined;
    return error(["apiVersion"], "Unsupported", `${quote(apiVersion)} is not served for ${kind}; use ${expected}`);
  }
  const siblings = Object.entries(KINDS).flatMap(([name, known]) => (known.apiVersion === apiVersion ? name : []));
  const meant = group === ROUTE_GROUP ? "Route" : nearMiss(kind, siblings);
  return meant
    ? error(["kind"], "InvalidValue", `${quote(kind)} is unknown; did you mean ${quote(meant)}?`)
    : undefined;
}

import { type Diagnostic, fieldName, isError } from "../api/diagnostic.ts";
import type { Identity } from "../api/objects.ts";
import { isRoutingKind, keyOf } from "../api/objects.ts";
import type { Place } from "../sources/place.ts";
import { describeAt } from "../sources/place.ts";
import { withoutControls } from "../telemetry/terminal.ts";
import { translateAlone } from "../translate/alone.ts";
import type { TranslateOptions } from "../translate/options.ts";
import { Translator } from "../translate/translator.ts";
import type { Manifests } from "./read-paths.ts";

/** All that there is to say about one object, or about a file that has none to name. */
export interface Finding {
  identity: Identity | undefined;
  place?: Place;
  diagnostics: Diagnostic[];
}

export function examine({ entries, files, store }: Manifests, options: TranslateOptions): Finding[] {
  const { reports } = new Translator(store, options).update(store.takeChanges());
  return entries.flatMap((entry): Finding | [] => {
    const { identity, object, faults } = entry;
    if (!identity || !object || !(isRoutingKind(identity.kind) || reports.get(keyOf(identity))))
      return { identity, place: entry, diagnostics: faults };
    const key = keyOf(identity);
    const overridden = files.entryOf(key) !== entry;
    // An object that a later one of the same name replaces is checked all the same.
    const report = (overridden ? translateAlone(object, store, options) : reports).get(key);
    return report ? { identity, place: entry, diagnostics: [...new Set([...faults, ...report.diagnostics])] } : [];
  });
}

export const hasErrors = (findings: Finding[]): boolean =>
  findings.some(({ diagnostics }) => diagnostics.some(isError));

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

export function asText(findings: Finding[]): string {
  const lines = findings.flatMap(({ identity, place, diagnostics }) =>
    diagnostics.map((diagnostic) => `${diagnostic.severity}: ${describeAt(place, identity, diagnostic)}`),
  );
  const errors = findings.flatMap(({ diagnostics }) => diagnostics.filter(isError)).length;
  const objects = findings.filter(({ identity }) => identity).length;
  return [
    ...lines.map(withoutControls),
    `${counted(objects, "object")}, ${counted(errors, "error")}, ${counted(lines.length - errors, "warning")}`,
  ].join("\n");
}

export function jsonOf({ identity, place, diagnostics }: Finding): object {
  return {
    ...(identity ?? { kind: "File", namespace: "", name: place?.file }),
    diagnostics: diagnostics.map(({ severity, path, reason, message }) => ({
      severity,
      field: fieldName(path),
      reason,
      message,
      file: place?.file,
      line: place?.lineOf(path),
    })),
  };
}

export const asJson = (findings: Finding[]): string => JSON.stringify({ objects: findings.map(jsonOf) }, null, 2);

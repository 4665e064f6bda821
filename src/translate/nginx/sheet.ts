import { type Diagnostic, error, type FieldPath, quote, type Reason, warning } from "../../api/diagnostic.ts";
import { nearMiss } from "../../api/suggestion.ts";
import { messageOf } from "../../telemetry/log.ts";
import { listOf } from "../claim.ts";
import { PREFIX } from "./catalog/annotations.ts";
import type { Entry, Values } from "./catalog/entry.ts";

export const WAIVE = "lintel.dev/waive";

export interface SheetSource {
  /** The settings by name, as they were written. */
  written: Record<string, string>;
  pathOf(name: string): FieldPath;
  /** The value of the annotation that waives. */
  waivers: string | undefined;
  /** An object that is meant for another controller is not wrong for using what Lintel lacks. */
  isOurs: boolean;
  /** What to say of a name that the catalog lacks. */
  unknown: [Reason, string];
}

/** One object's annotations, or the ConfigMap's keys: their values, and what could not be made of them. */
export class Sheet<Entries extends Record<string, Entry>> {
  readonly values: Values<Entries> = {};
  readonly diagnostics: Diagnostic[] = [];
  /** The settings that close paths, with how far each reaches. */
  readonly closing = new Map<string, "paths" | "host">();
  readonly #entries: Record<string, Entry>;
  readonly #source: SheetSource;
  readonly #spellings = new Map<string, string>();

  constructor(entries: Entries, source: SheetSource) {
    this.#entries = entries;
    this.#source = source;
    for (const [name, text] of Object.entries(source.written)) this.#read(name, text.trim());
  }

  has(name: string): boolean {
    return this.#spellings.has(name);
  }

  pathOf(name: string): FieldPath {
    return this.#source.pathOf(this.#spellings.get(name) ?? name);
  }

  isWaived(name: string): boolean {
    const waived = listOf(this.#source.waivers).map((entry) => entry.replace(PREFIX, ""));
    return waived.includes(name) || waived.includes(this.#spellings.get(name) ?? name);
  }

  warn(name: string, reason: Reason, message: string): undefined {
    this.diagnostics.push(warning(this.pathOf(name), reason, message));
  }

  /** Says that a setting, or a part of it, cannot be applied. One that protects closes its paths, unless it is waived. */
  refuse(name: string, cause: string, protects = this.#entries[name]?.protects, path = this.pathOf(name)): undefined {
    if (!protects) return this.warn(name, "UnsupportedAnnotation", cause);
    if (this.isWaived(name))
      return void this.diagnostics.push(
        warning(path, "UnsupportedAnnotation", `${cause} It is waived, so requests are served without that.`),
      );
    this.closing.set(name, protects);
    const remedy = `to serve without it, name ${this.#spellings.get(name) ?? name} in the annotation ${WAIVE}`;
    const message = `${cause} ${protects === "host" ? "The whole host answers" : "These paths answer"} 500; ${remedy}.`;
    this.diagnostics.push((this.#source.isOurs ? error : warning)(path, "UnsupportedAnnotation", message));
  }

  #read(spelling: string, text: string): void {
    if (!Object.hasOwn(this.#entries, spelling)) return this.#unknown(spelling);
    const name = this.#entries[spelling]?.aliasOf ?? spelling;
    const { support, parse, note, harmless, protects } = this.#entries[name] as Entry;
    if (text === "" || (name !== spelling && this.#source.written[name]?.trim())) return;
    this.#spellings.set(name, spelling);
    if (support === "unsupported" && !harmless?.test(text)) return this.refuse(name, `is not supported. ${note}`);
    try {
      (this.values as Record<string, unknown>)[name] = parse(text);
    } catch (problem) {
      if (protects) this.refuse(name, `${messageOf(problem)}.`);
      else this.warn(name, "InvalidValue", `${messageOf(problem)}, and is ignored`);
    }
  }

  #unknown(name: string): void {
    const [reason, message] = this.#source.unknown;
    const meant = nearMiss(name, Object.keys(this.#entries));
    this.warn(name, reason, meant ? `${message}; did you mean ${quote(meant)}?` : message);
  }
}

import { dataOf } from "../../api/core.ts";
import { type FieldPath, quote } from "../../api/diagnostic.ts";
import { DataRef, Interpolated, ServiceRef } from "../../api/references.ts";
import { suggest } from "../../api/suggestion.ts";
import type { Part, Resolved } from "../../table/filters.ts";
import type { Origin } from "../../table/table.ts";
import { translateBackend } from "../backends.ts";
import { notFound } from "../certificates.ts";
import type { Draft } from "../draft.ts";

const BUILT_IN = ["client_ip", "host", "method", "path", "query", "request_id", "scheme", "status", "uuid"];

/** Resolves what the filters and the action of one rule refer to. If any of it is missing, the rule fails closed. */
export class Resolver {
  readonly draft: Draft;
  readonly origin: Origin;
  failed = false;
  readonly #parameters: string[];

  /** `parameters` are the names that the rule's path gives values to. */
  constructor(draft: Draft, origin: Origin, parameters: string[]) {
    this.draft = draft;
    this.origin = origin;
    this.#parameters = parameters;
  }

  /** `more` are further placeholders that hold inside this spec alone. */
  resolve<Spec>(spec: Spec, path: FieldPath, more: string[] = []): Resolved<Spec> {
    return this.#walk(spec, path, [...BUILT_IN, ...this.#parameters, ...more]) as Resolved<Spec>;
  }

  fail(report: "error" | "warn", ...diagnostic: Parameters<Draft["error"]>): "" {
    this.failed = true;
    this.draft[report](...diagnostic);
    return "";
  }

  #walk(value: unknown, path: FieldPath, known: string[]): unknown {
    if (value instanceof Interpolated)
      return value.parts.map((part) =>
        typeof part === "string" ? part : this.#placeholder(part.placeholder, path, known),
      );
    if (value instanceof DataRef) return this.#data(value, path);
    if (value instanceof ServiceRef) return translateBackend({ ...value.target, weight: 1 }, {}, path, this.draft);
    if (Array.isArray(value)) return value.map((item, index) => this.#walk(item, [...path, index], known));
    if (typeof value !== "object" || value === null) return value;
    return Object.fromEntries(
      Object.entries(value).map(([key, item]) => [key, this.#walk(item, [...path, key], known)]),
    );
  }

  #placeholder(name: string, path: FieldPath, known: string[]): Part {
    const [, family, rest = ""] = /^(header|env|secret)\.(.+)$/.exec(name) ?? [];
    if (family === "header") return { placeholder: name.toLowerCase() };
    if (family === "env") return this.#variable(rest, path);
    if (family === "secret") {
      const [, secret, key = ""] = /^([a-z0-9][-a-z0-9.]*)\/([^/]+)$/.exec(rest) ?? [];
      if (secret === undefined) return this.fail("error", path, "InvalidValue", `{${name}} must be {secret.NAME/KEY}`);
      return { secret: this.#data(new DataRef("Secret", secret, key), path) };
    }
    if (known.includes(name)) return { placeholder: name };
    const meant = suggest(name, known);
    const remedy = meant ? `did you mean {${meant}}?` : `write {{${name}}} for the text itself`;
    return this.fail(
      "error",
      path,
      "InvalidValue",
      `{${name}} is no placeholder, nor a parameter of every match of the rule; ${remedy}`,
    );
  }

  #variable(name: string, path: FieldPath): Part {
    const { environment } = this.draft.options;
    const value = Object.hasOwn(environment, name) ? environment[name] : undefined;
    if (value !== undefined) return { secret: this.draft.addSecret("env", value) };
    return this.fail(
      "warn",
      path,
      "RefNotPermitted",
      `{env.${name}} must be set, and allowed by the operator with --allow-env`,
    );
  }

  #data({ kind, name, key, check }: DataRef, path: FieldPath): string {
    const holder = this.draft.readOwn(kind, name);
    if (!holder) return this.fail("warn", path, "RefNotFound", notFound(kind, name, this.draft));
    const text = dataOf(holder, key)
      ?.toString()
      .replace(/^\uFEFF/, "");
    if (text === undefined)
      return this.fail("error", path, "InvalidRef", `${kind} ${quote(name)} has no key ${quote(key)}`);
    const problem = check?.(text);
    return problem
      ? this.fail("error", path, "InvalidRef", `${kind} ${quote(name)}, key ${quote(key)}: ${problem}`)
      : this.draft.addSecret(name, text);
  }
}

// Values in a spec that translation must resolve. Each is a class, so that one walk can find them all.
import { z } from "zod";
import { dnsLabel, objectName, portNumber } from "./fields.ts";

const PLACEHOLDER = /\{(\{)?(\w[\w./-]*)\}(?:(?<=\{\{[^{}]+\})\})?/g;

/** Text with `{name}` placeholders. `{{name}}` is that text itself, and other braces need no escape. */
export class Interpolated {
  readonly parts: (string | { placeholder: string })[] = [];

  constructor(text: string) {
    let end = 0;
    for (const { 0: whole, 1: doubled, 2: name = "", index } of text.matchAll(PLACEHOLDER)) {
      const escaped = doubled && whole.endsWith("}}");
      this.parts.push(
        text.slice(end, index) + (doubled && !escaped ? "{" : ""),
        escaped ? `{${name}}` : { placeholder: name },
      );
      end = index + whole.length;
    }
    this.parts = [...this.parts, text.slice(end)].filter((part) => part !== "");
  }
}

export const interpolated = (text: z.ZodString) => text.transform((value) => new Interpolated(value));

/** Gives what is wrong with the data, if anything, without quoting it. */
export type DataCheck = (text: string) => string | undefined;

/** One key of a Secret or a ConfigMap in the Route's namespace. */
export class DataRef {
  readonly kind: "Secret" | "ConfigMap";
  readonly name: string;
  readonly key: string;
  readonly check: DataCheck | undefined;

  constructor(kind: DataRef["kind"], name: string, key: string, check?: DataCheck) {
    this.kind = kind;
    this.name = name;
    this.key = key;
    this.check = check;
  }
}

export function dataRef(kind: DataRef["kind"], defaultKey: string, check?: DataCheck) {
  return z
    .strictObject({
      name: objectName.describe(`The ${kind}'s name.`),
      key: z.string().max(253).default(defaultKey).describe("The key in it."),
    })
    .transform(({ name, key }) => new DataRef(kind, name, key, check));
}

export const serviceFields = z.strictObject({
  name: dnsLabel.describe("The Service's name."),
  namespace: dnsLabel
    .optional()
    .describe("Default: the Route's. A Service elsewhere must consent with the annotation lintel.dev/allow-from."),
  port: z
    .union([portNumber, dnsLabel], "must be a port's number, from 1 to 65535, or its name")
    .describe("The Service port's number or name."),
});

export class ServiceRef {
  readonly target: z.output<typeof serviceFields>;

  constructor(target: ServiceRef["target"]) {
    this.target = target;
  }
}

export const serviceRef = serviceFields.transform((target) => new ServiceRef(target));

export const pluginUse = z.strictObject({
  name: z.string().min(1).max(63).describe("The name that the plugin gives it."),
  config: z
    .unknown()
    .optional()
    .meta({ description: "As the plugin's own schema says.", "x-kubernetes-preserve-unknown-fields": true }),
});

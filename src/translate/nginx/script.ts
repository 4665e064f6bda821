import { hash } from "node:crypto";
import type { Test } from "../../table/extensions.ts";
import type { Filter, FilterName, Part, SpecOf } from "../../table/filters.ts";
import { equals, isSet, not, search } from "./expressions.ts";
import type { Scope } from "./scope.ts";
import type { SettingName } from "./settings.ts";
import { value } from "./variables.ts";

const REDIRECTS = [301, 302, 303, 307, 308];
export const IS_URL = /^(?:https?:\/\/|\$scheme)/;

/** Who asks for a step, and what must hold for it to run. */
export interface Cue {
  source: SettingName;
  requires: Test[];
}

export const cue = (source: SettingName, ...requires: Test[]): Cue => ({ source, requires });

/** The steps that nginx takes before it checks access, in order: return, rewrite, set and if. Methods throw what they cannot do. */
export class Script {
  readonly #filters: Filter[] = [];
  readonly #scope: Scope;
  readonly #prefix: string;
  #names = 0;
  #stopped: string | undefined;
  #rewrites: Cue | undefined;
  #needsReroute = false;
  /** The media type of a `return`'s text. */
  defaultType = "text/html";

  /** `label` sets this script's values apart from those of any other that a request passes through. */
  constructor(scope: Scope, label: string) {
    this.#scope = scope;
    this.#prefix = hash("sha256", `${Object.values(scope.place)} ${label}`).slice(0, 8);
  }

  /** A name for a value that nothing else uses. */
  newName(): string {
    return `${this.#prefix}.${++this.#names}`;
  }

  add<Name extends FilterName>({ source, requires }: Cue, type: Name, spec: SpecOf<Name>): void {
    const running = this.#stopped === undefined ? [] : [not(isSet(this.#stopped))];
    this.#filters.push(this.#scope.settings.filter(source, type, spec, [...running, ...requires]));
  }

  append(filters: Filter[]): void {
    this.#filters.push(...filters);
  }

  /** Only a rewrite leads here. It holds wherever in the block it is written. */
  refuseOutsiders({ source }: Cue): void {
    this.#filters.unshift(this.#scope.settings.filter(source, "respond", { status: 404 }, [equals("reroutes", "0")]));
  }

  /** Decides a condition now, and gives a test that repeats the decision later. */
  decide(at: Cue, test: Test): Test {
    const flag = this.newName();
    if (test.regex === undefined)
      this.add({ ...at, requires: [...at.requires, test] }, "assign", { name: flag, value: ["1"] });
    else this.add(at, "capture", { subject: test.subject, regex: test.regex, flag });
    return test.regex !== undefined && test.negate ? not(isSet(flag)) : isSet(flag);
  }

  matchPath(at: Cue, regex: string): Cue {
    const flag = this.newName();
    this.add(at, "capture", { regex, flag });
    return cue(at.source, ...at.requires, isSet(flag));
  }

  respond(at: Cue, status: number, text = ""): void {
    if (status === 444 && text === "") return this.add(at, "drop", {});
    if (status < 200 || status > 599) throw new Error(`${status} is not a final status`);
    const parts = this.#scope.variables.parts(text);
    if (REDIRECTS.includes(status) && text !== "") this.redirect(at, status, parts);
    else this.add(at, "respond", { status, text: parts, contentType: this.defaultType });
  }

  redirect(at: Cue, status: number, location: Part[]): void {
    const [first = ""] = location;
    const send = (when: Cue, Location: Part[]): void => this.add(when, "respond", { status, headers: { Location } });
    if (typeof first === "string") return send(at, first.startsWith("/") ? this.#absolute(location) : location);
    // Only the request shows whether a variable holds a path or a whole URL.
    const isScheme = "placeholder" in first && first.placeholder === "scheme";
    if (!isScheme) send(cue(at.source, ...at.requires, { subject: location, regex: "/.*" }), this.#absolute(location));
    send(at, location);
  }

  rewrite(at: Cue, regex: string, replacement: string, flag?: string): void {
    const target = this.#scope.variables.parts(replacement.replace(/(\?.*)\?$/s, "$1"));
    const matched = this.matchPath(at, search(regex));
    const [keepsQuery, hasQuery] = [!replacement.endsWith("?"), replacement.slice(0, -1).includes("?")];
    if (flag === "redirect" || flag === "permanent" || IS_URL.test(replacement)) {
      const location = this.#scope.variables.parts(replacement.replace(/\?$/, ""));
      return this.redirect(matched, flag === "permanent" ? 301 : 302, [
        ...location,
        ...(keepsQuery ? this.#query(matched, hasQuery) : []),
      ]);
    }
    this.add(matched, "rewrite", { path: target, ...(keepsQuery && hasQuery && { appendQuery: true }) });
    if (flag === "last") this.add(matched, "reroute", {});
    else if (flag === "break") this.stop(matched);
    if (flag !== "last") this.#rewrites ??= at;
    this.#needsReroute ||= flag === undefined;
  }

  /** Skips the remaining steps. */
  stop(at: Cue): void {
    const name = this.#stopped ?? this.newName();
    this.add(at, "assign", { name, value: ["1"] });
    this.#stopped = name;
  }

  /** A server's rewrites always lead to a new choice of path; a path's own do unless `break` came after them. */
  finish(level: "server" | "location"): Filter[] {
    if (level === "server") this.#stopped = undefined;
    if (this.#rewrites && (level === "server" || this.#needsReroute))
      this.add(cue(this.#rewrites.source), "reroute", {});
    return this.#filters;
  }

  #absolute(path: Part[]): Part[] {
    return this.#scope.values["relative-redirects"] ? path : [value("scheme"), "://", value("host"), ...path];
  }

  /** The request's query, with what joins it to a URL. */
  #query(at: Cue, afterOwn: boolean): Part[] {
    if (!afterOwn) return [value("query_mark"), value("query")];
    const name = this.newName();
    this.add(cue(at.source, isSet("query_mark")), "assign", { name, value: ["&", value("query")] });
    return [value(name)];
  }
}

import { messageOf } from "../../../telemetry/log.ts";
import { byRank } from "../../precedence.ts";
import { equals, not } from "../expressions.ts";
import { type SnippetPath, snippetPath, wholePattern } from "../paths.ts";
import type { Scope } from "../scope.ts";
import { cue, Script } from "../script.ts";
import type { SettingName } from "../settings.ts";
import { noStages, onlyIf, type Stages } from "../stages.ts";
import { translateCondition } from "./conditions.ts";
import { type Context, DIRECTIVES, IDLE_DIRECTIVES, type Level } from "./directives.ts";
import { type Directive, parseSnippet } from "./parse.ts";

/** A `location` of a snippet. It has no backend, so what it does not answer itself is not found. */
export interface SnippetLocation {
  path: SnippetPath;
  stages: Stages;
  source: SettingName;
}

interface Origin {
  source: SettingName;
  isGlobal: boolean;
}

/** Gathers what the snippets of one server or location block say. */
export class Block {
  readonly script: Script;
  readonly stages: Stages = noStages();
  readonly locations: SnippetLocation[] = [];
  readonly authValues: Record<string, string> = {};
  readonly #scope: Scope;
  readonly #level: Level;
  /** The value that says which `if` matched last: nginx takes the headers of that one alone. */
  readonly #lastIf: string;
  readonly #addedInIfs: Stages["addedHeaders"] = [];
  readonly #ifsThatAdd: string[] = [];

  constructor(scope: Scope, level: Level, label: string = level) {
    this.#scope = scope;
    this.#level = level;
    this.script = new Script(scope, label);
    this.#lastIf = this.script.newName();
  }

  /** A directive that cannot be translated is refused and left out, so that a waiver keeps the rest. */
  include(source: SettingName, text: string | undefined, isGlobal = false): void {
    if (text === undefined) return;
    const { settings } = this.#scope;
    if (!isGlobal && settings.global["allow-snippet-annotations"] === false)
      return settings.refuse(source, "is not allowed: the ConfigMap's allow-snippet-annotations is false.");
    try {
      this.#translate(parseSnippet(text), { source, isGlobal });
    } catch (problem) {
      settings.refuse(source, `cannot be read: ${messageOf(problem)}.`, undefined, isGlobal);
    }
  }

  finish(): Stages {
    const notReplaced = this.#ifsThatAdd.map((name) => not(equals(this.#lastIf, name)));
    const addedHeaders = [...onlyIf(this.stages.addedHeaders, ...notReplaced), ...this.#addedInIfs];
    return {
      ...this.stages,
      addedHeaders,
      script: this.script.finish(this.#level === "server" ? "server" : "location"),
    };
  }

  #translate(directives: Directive[], origin: Origin): void {
    const [type] = directives.findLast(({ name }) => name === "default_type")?.args ?? [];
    if (type !== undefined && /^[ -~]+$/.test(type)) this.script.defaultType = type;
    const { script, stages, authValues } = this;
    this.#run(
      directives,
      { scope: this.#scope, script, stages, authValues, at: cue(origin.source), level: this.#level },
      origin,
    );
  }

  #run(directives: Directive[], context: Context, origin: Origin): void {
    for (const directive of directives) {
      try {
        this.#runOne(directive, context, origin);
      } catch (problem) {
        const cause = `has a directive that cannot be translated: line ${directive.line}, ${directive.name.slice(0, 40)}: ${messageOf(problem)}.`;
        this.#scope.settings.refuse(origin.source, cause, undefined, origin.isGlobal);
      }
    }
  }

  #runOne({ name, args, block, line }: Directive, context: Context, origin: Origin): void {
    if (block && name === "if" && context.level !== "if") return this.#if(args, block, context, origin);
    if (block && name === "location" && (context.level === "server" || context.level === "location")) {
      const inner = new Block(this.#scope.fork(), "location", `${this.#lastIf} ${origin.source} ${line} ${args}`);
      inner.script.defaultType = this.script.defaultType;
      const path = snippetPath(args);
      inner.#translate(block, origin);
      this.locations.push({ path, stages: inner.finishWithNested(), source: origin.source });
      return;
    }
    if (!block && IDLE_DIRECTIVES.includes(name)) return;
    const handler = !block && Object.hasOwn(DIRECTIVES, name) ? DIRECTIVES[name] : undefined;
    if (!handler?.levels.includes(context.level))
      throw new Error(handler ? "it is not supported in this place" : "it is not supported");
    if (args.length < handler.arity[0] || args.length > handler.arity[1])
      throw new Error("it has the wrong number of arguments");
    handler.run(args, context, name);
  }

  #if(args: string[], block: Directive[], context: Context, origin: Origin): void {
    const holds = this.script.decide(context.at, translateCondition(args, this.#scope.variables));
    const at = cue(origin.source, holds);
    const [name, stages] = [this.script.newName(), noStages()];
    if (this.#level === "location") this.script.add(at, "assign", { name: this.#lastIf, value: [name] });
    this.#run(block, { ...context, at, stages, level: "if" }, origin);
    const isLast = this.#level === "location" ? equals(this.#lastIf, name) : holds;
    this.stages.request.push(...onlyIf(stages.request, isLast));
    this.stages.response.push(...onlyIf(stages.response, isLast));
    this.#addedInIfs.push(...onlyIf(stages.addedHeaders, isLast));
    if (stages.addedHeaders.length > 0) this.#ifsThatAdd.push(name);
  }

  /** A location inside a location goes first, and ends the request. */
  finishWithNested(): Stages {
    const own = this.finish();
    const selector = new Script(this.#scope, `${this.#lastIf} nested`);
    const response: Stages["response"] = [];
    for (const { path, stages, source } of this.locations.toSorted((a, b) => byRank(a.path.rank, b.path.rank))) {
      const inside = selector.matchPath(cue(source), wholePattern(path));
      selector.append(onlyIf(stages.script, ...inside.requires));
      if (stages.addresses.length > 0) selector.add(inside, "ipFilter", { rules: stages.addresses });
      selector.respond(inside, 404);
      response.push(...onlyIf([...stages.response, ...stages.addedHeaders], ...inside.requires));
    }
    return {
      ...own,
      script: [...selector.finish("location"), ...own.script],
      response: [...own.response, ...response],
    };
  }
}

import { isDeepStrictEqual } from "node:util";
import type { Built } from "../../api/builders.ts";
import { literally } from "../../table/pattern.ts";
import { type Action, proxyAction, respondAction } from "./actions.ts";
import { both, EVERYTHING, isEverything, keepInOrder, matchOf, opposite, type Reach, reachOf } from "./matches.ts";
import { type Handler, type Losses, refuse, type Step, Untranslatable } from "./model.ts";
import { headerFilters, routeText, WHOLE_URI } from "./text.ts";

/** What has happened to a request by the time that it reaches a step. */
interface Way {
  reach: Reach;
  /** Each with the requests that it is for, among those of `reach`. */
  filters: { filter: object; only: Reach }[];
  /** What has been taken off the path's beginning. Undefined once the path has changed in any other way. */
  stripped: string | undefined;
  root?: string | undefined;
  fallback?: string | undefined;
}

const MAX_STEPS = 5_000;
const CLOSED: Action = {
  respond: { status: 500, text: "this part of the Caddy configuration has not been migrated\n" },
};

/** Flattens Caddy's chain of handlers into rules: one for each handler that answers, with the filters on the way to it. */
export class RuleWriter {
  readonly #rules: { match: ReturnType<typeof matchOf>; filters: object[]; action: Action }[] = [];
  readonly #objects: Map<string, Built[]>;
  readonly #losses: Losses;
  #steps = 0;

  constructor(objects: Map<string, Built[]>, losses: Losses) {
    this.#objects = objects;
    this.#losses = losses;
  }

  write(steps: Step[]): { filters?: object[]; rules: object[] } {
    // Caddy answers what nothing takes with an empty 200.
    const last: Step = { line: 1, matcher: {}, handler: { type: "respond", status: 200, body: "", headers: [] } };
    this.#walk([...steps, last], { reach: EVERYTHING, filters: [], stripped: "" });
    keepInOrder(this.#rules.map(({ match }) => match));
    // What every rule begins with is written once, for the Route.
    const first = this.#rules[0]?.filters ?? [];
    const differing = first.findIndex(
      (filter, index) => !this.#rules.every(({ filters }) => isDeepStrictEqual(filters[index], filter)),
    );
    const shared = differing === -1 ? first : first.slice(0, differing);
    const rules = this.#rules.map(({ match, filters, action: { filters: _, ...action } }) => ({
      matches: [match],
      ...(filters.length > shared.length && { filters: filters.slice(shared.length) }),
      ...action,
    }));
    return { ...(shared.length > 0 && { filters: shared }), rules };
  }

  /** Gives the way on, or undefined if every request has been answered. */
  #walk(steps: Step[], start: Way): Way | undefined {
    let way = start;
    /** By group, the members that some requests have passed through unanswered. */
    const passed = new Map<string | undefined, { reach: Reach; stripped: Way["stripped"] }[]>();
    for (const step of steps) {
      const earlier = step.group === undefined ? [] : (passed.get(step.group) ?? []);
      if (earlier.some(({ reach }) => isEverything(reach))) continue;
      let own = EVERYTHING;
      try {
        if (++this.#steps > MAX_STEPS) refuse("the site has too many steps");
        // A member of a group sees the path as the group's first did.
        const stripped = earlier.length > 0 ? earlier[0]?.stripped : way.stripped;
        const asked = reachOf(step.matcher, stripped);
        own = asked;
        own = earlier.map(({ reach }) => opposite(reach)).reduce(both, asked);
        const after = this.#take(step, { ...way, stripped, reach: both(way.reach, own) });
        if (isEverything(own) && !after) return undefined;
        if (!after) continue;
        passed.set(step.group, [...earlier, { reach: asked, stripped }]);
        way = isEverything(own) ? after : rejoin(way, after, own, stripped);
      } catch (error) {
        if (!(error instanceof Untranslatable)) throw error;
        if (step.handler.type === "headers")
          this.#losses.note(step.line, `the change to headers is left out: ${error.message}`);
        else if (this.#close(step.line, error.message, way, own)) return undefined;
      }
    }
    return way;
  }

  /** Returns whether it has closed all of `way`. */
  #close(line: number, cause: string, way: Way, own: Reach): boolean {
    this.#losses.close(line, cause);
    for (const reach of [() => both(way.reach, own), () => way.reach, () => EVERYTHING]) {
      try {
        this.#answer({ ...way, filters: [], reach: reach() }, CLOSED);
        return isEverything(own);
      } catch {
        // It cannot be matched, so something wider is closed.
      }
    }
    return true;
  }

  #take({ line, handler }: Step, way: Way): Way | undefined {
    const adding = (filters: object[], changes: Partial<Way> = {}): Way => ({
      ...way,
      ...changes,
      filters: [...way.filters, ...filters.map((filter) => ({ filter, only: EVERYTHING }))],
    });
    switch (handler.type) {
      case "steps":
        return this.#walk(handler.steps, way);
      case "proxy":
        return this.#answer(way, proxyAction(handler, line, this.#objects, this.#losses));
      case "respond":
        return this.#answer(way, respondAction(handler));
      case "files": {
        const directory = plain(handler.root ?? way.root ?? ".");
        if (!directory.startsWith("/"))
          this.#losses.note(line, `the root ${directory} is now relative to --dir, not to the working directory`);
        return this.#answer(way, { static: { directory, index: handler.index, fallback: way.fallback } });
      }
      case "closed":
        return this.#answer({ ...way, filters: [] }, CLOSED);
      case "root":
        return { ...way, root: handler.directory };
      case "fallback":
        return { ...way, fallback: handler.file };
      case "headers":
        return adding(headerFilters(handler.side, handler.changes));
      case "compress":
        return adding([{ compress: {} }]);
      case "strip":
        return adding([stripping(handler)], { stripped: strippedAfter(handler, way) });
      case "rewrite":
        return adding(
          [{ rewrite: { path: routeText(handler.to.replace(WHOLE_URI, "{path}").replace(/^\?/, "{path}?")) } }],
          { stripped: undefined },
        );
    }
  }

  #answer({ reach, filters }: Way, action: Action): undefined {
    if (reach.methods?.length === 0) return;
    const conditional = filters.map(({ filter, only }) =>
      isEverything(only) ? filter : { ...filter, when: { ...(filter as { when?: object }).when, ...matchOf(only) } },
    );

    this.#rules.push({ match: matchOf(reach), filters: [...conditional, ...(action.filters ?? [])], action });
  }
}

/** The way on after a step that only some requests took. */
function rejoin(before: Way, after: Way, only: Reach, strippedBefore: Way["stripped"]): Way {
  if (after.root !== before.root || after.fallback !== before.fallback)
    refuse("a root for some requests must be in one handle block with its file_server");
  const added = after.filters.slice(before.filters.length).map((entry) => ({ ...entry, only: both(only, entry.only) }));
  for (const entry of added) matchOf(entry.only);
  return {
    ...before,
    filters: [...before.filters, ...added],
    stripped: after.stripped === strippedBefore ? before.stripped : undefined,
  };
}

const plain = (text: string): string => (/[{*]/.test(text) ? refuse(`${text} has a placeholder or a wildcard`) : text);
const prefixOf = (text: string): string => plain(text).replace(/^\/?/, "/");

function stripping({ end, text }: Extract<Handler, { type: "strip" }>): object {
  return {
    rewrite: {
      regex: end === "prefix" ? `(?i)${literally(prefixOf(text))}(.*)` : `(?i)(.*)${literally(plain(text))}`,
      path: "{1}",
    },
  };
}

/** Later matches can be put in terms of the original path only if every request here is known to have the prefix. */
function strippedAfter({ end, text }: Extract<Handler, { type: "strip" }>, { stripped, reach }: Way): Way["stripped"] {
  const whole = stripped === undefined || end === "suffix" ? undefined : stripped + prefixOf(text).replace(/\/$/, "");
  return whole !== undefined && reach.paths.some((source) => source.startsWith(`(?i)${literally(whole)}`))
    ? whole
    : undefined;
}

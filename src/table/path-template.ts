export type Segment = { literal: string } | { parameter: string } | { rest: string };

/** Splits `/items/{id}/{rest...}`. A final `*` is short for `{rest...}`. */
export function templateSegments(template: string): Segment[] {
  return template
    .split("/")
    .slice(1)
    .map((text) => {
      const [, name, dots] = /^\{([A-Za-z_]\w*)(\.\.\.)?\}$/.exec(text === "*" ? "{rest...}" : text) ?? [];
      if (name === undefined) return { literal: text };
      return dots ? { rest: name } : { parameter: name };
    });
}

export const nameIn = (segment: Segment): string | undefined =>
  "parameter" in segment ? segment.parameter : "rest" in segment ? segment.rest : undefined;

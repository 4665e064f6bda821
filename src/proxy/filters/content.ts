import type { SpecOf } from "../../table/filters.ts";
import { toBytes } from "../../table/path.ts";
import type { ProxyRequest } from "../request.ts";
import { type Facilities, secretText } from "./filter.ts";
import { type Escape, type Extra, renderer, verbatim } from "./placeholders.ts";

export interface Content {
  readonly type: string;
  render(request: ProxyRequest, extra?: Extra): Buffer;
}

// Bytes that are not UTF-8 would make the whole document invalid, so they are replaced on the way.
const inJson: Escape = (bytes) => toBytes(JSON.stringify(Buffer.from(bytes, "latin1").toString()).slice(1, -1));
const inMarkup: Escape = (bytes) => bytes.replace(/[&<>"'`]/g, (character) => `&#${character.charCodeAt(0)};`);

/** A body that a rule gives. Values in it are escaped for its media type. */
export function contentOf(
  { text, json, configMapRef, contentType }: SpecOf<"responseBody">,
  facilities: Facilities,
): Content {
  const type = contentType ?? (json ? "application/json" : "text/plain; charset=utf-8");
  if (configMapRef !== undefined) {
    const body = Buffer.from(secretText(facilities, configMapRef));
    return { type, render: () => body };
  }
  const escapeValue = json || /json|javascript/i.test(type) ? inJson : /html|xml/i.test(type) ? inMarkup : verbatim;
  const render = renderer(json ?? text ?? [], escapeValue, facilities);
  return { type, render: (request, extra) => Buffer.from(render(request, extra), "latin1") };
}

/** Headers that describe a body, and are untrue of its replacement. */
export const DESCRIBES_BODY =
  /^(?:content-(?:type|length|encoding|range|md5|digest|disposition)|(?:repr-)?digest|etag|last-modified|accept-ranges|trailer)$/;

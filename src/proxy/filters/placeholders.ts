import type { Part } from "../../table/filters.ts";
import { toBytes } from "../../table/path.ts";
import { headerSafe } from "../http/headers.ts";
import type { ProxyRequest } from "../request.ts";
import { type Facilities, secretText } from "./filter.ts";
import { isUrlPart, valueReader } from "./request-values.ts";

/** Values that hold for one use: a regular expression's groups, or the response's status. */
export type Extra = ReadonlyMap<string, string>;
/** Gives text with one character per byte. */
export type Render = (request: ProxyRequest, extra?: Extra) => string;
/** Makes a value safe where it will stand. `isUrlPart` says that it comes from the request's own URL, escapes and all. */
export type Escape = (bytes: string, isUrlPart: boolean) => string;

export function renderer(parts: Part[], escapeValue: Escape, facilities: Facilities): Render {
  const pieces = parts.map((part): Render => {
    if (typeof part !== "string" && "placeholder" in part) return placeholder(part.placeholder, escapeValue);
    // Files and `echo` leave a line feed that nobody means to be part of a credential.
    const fixed =
      typeof part === "string"
        ? toBytes(part)
        : escapeValue(toBytes(secretText(facilities, part.secret).replace(/\r?\n$/, "")), false);
    return () => fixed;
  });
  return (request, extra) => pieces.reduce((text, piece) => text + piece(request, extra), "");
}

function placeholder(name: string, escapeValue: Escape): Render {
  const [read, fromUrl] = [valueReader(name), isUrlPart(name)];
  return (request, extra) => {
    const assigned = request.values?.get(name);
    if (assigned !== undefined) return escapeValue(assigned, true);
    const captured = extra?.get(name) ?? request.parameters?.get(name);
    return captured === undefined ? escapeValue(read(request) ?? "", fromUrl) : escapeValue(respelt(captured), true);
  };
}

export const percentEncode = (byte: string): string =>
  `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`;

/** A piece of a matching path as it goes in a URL. */
export const respelt = (piece: string): string => piece.replace(/[^-\w.~!$&'()*+,=:@/%]/g, percentEncode);

export const verbatim: Escape = (bytes) => bytes;

export function headerRenderer(parts: Part[], facilities: Facilities): Render {
  const render = renderer(parts, verbatim, facilities);
  return (request, extra) => headerSafe(render(request, extra));
}

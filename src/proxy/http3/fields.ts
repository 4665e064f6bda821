import { toBytes } from "../../table/path.ts";
import type { HeaderList } from "../http/headers.ts";

/** RFC 9114 §8.1. */
export const H3_ERRORS = { none: 0x100, internal: 0x102, excessiveLoad: 0x107, rejected: 0x10b, message: 0x10e };

export interface RequestFields {
  method: string;
  target: string;
  authority: string;
  headers: HeaderList;
  hasBody: boolean;
}

const NAME = /^[-!#$%&'*+.^_`|~0-9a-z]+$/;
const METHOD = /^[-!#$%&'*+.^_`|~0-9A-Za-z]+$/;
const VALUE = /^[\t\x20-\x7e\x80-\xff]*$/;
const TARGET = /^[\x21-\x7e\x80-\xff]+$/;
const CONNECTION_SPECIFIC = /^(?:connection|keep-alive|proxy-connection|transfer-encoding|upgrade)$/;

/**
 * A request's fields, or undefined if they are malformed (RFC 9114 §4.1.2). QPACK carries any byte
 * and the library checks none, so this is all that keeps a line break from an HTTP/1 backend.
 */
export function readFields(fields: Record<string, unknown>, endsWithHead: boolean): RequestFields | undefined {
  const {
    ":method": method,
    ":path": path,
    ":scheme": scheme,
    ":authority": authority = fields.host,
    ...rest
  } = fields;
  if (typeof method !== "string" || typeof path !== "string" || typeof authority !== "string" || scheme !== "https")
    return undefined;
  const headers: HeaderList = [];
  for (const [name, given] of Object.entries(rest)) {
    const values = [given].flat().flatMap((value) => (typeof value === "string" ? toBytes(value) : []));
    if (!NAME.test(name) || CONNECTION_SPECIFIC.test(name) || !values.every((value) => VALUE.test(value)))
      return undefined;
    for (const value of name === "cookie" ? [values.join("; ")] : values)
      headers.push(name, value.replace(/^[ \t]+/, ""));
  }
  const { "content-length": length, host = authority } = rest;
  const isLengthSound =
    length === undefined || (typeof length === "string" && /^\d{1,15}$/.test(length) && !(endsWithHead && +length > 0));
  if (
    !METHOD.test(method) ||
    method === "CONNECT" ||
    !TARGET.test(toBytes(path)) ||
    host !== authority ||
    !isLengthSound
  )
    return undefined;
  // The end of a request without a body often comes just after its head.
  const hasBody = length === undefined ? !endsWithHead && method !== "GET" && method !== "HEAD" : Number(length) > 0;
  return { method, target: toBytes(path), authority, headers, hasBody };
}

import { isIP } from "node:net";
import { type AddressSet, unmapped } from "../network/addresses.ts";
import { firstHeader, joinedHeader, tokensOf } from "./http/headers.ts";
import { endToEnd } from "./http/hop-by-hop.ts";
import type { ProxyRequest } from "./request.ts";
import { newRequestId } from "./request-id.ts";

/** Headers that each transport or this file writes afresh. `Proxy` would become HTTP_PROXY in a CGI program. */
const REWRITTEN = /^(?:host|content-length|expect|proxy|x-forwarded-(?:for|host|port|proto)|x-real-ip|x-request-id)$/;
// Underscores too: CGI and WSGI read X_Forwarded_For as X-Forwarded-For.
const ABOUT_THE_CLIENT = /^(?:forwarded$|x[-_](?:forwarded[-_]|original[-_]forwarded[-_]|real[-_]ip$))/;
// Not even a trusted proxy may send these: most pass on whatever their own clients wrote.
const ABOUT_ITS_CERTIFICATE = /^(?:x[-_])?client[-_]cert(?:$|[-_])/;
const REQUEST_ID = /^[\w.:=+/@-]{1,128}$/;

const anyOf = (...names: RegExp[]): RegExp => new RegExp(names.map(({ source }) => source).join("|"), "i");
const NOT_FROM_A_PROXY = anyOf(REWRITTEN, ABOUT_ITS_CERTIFICATE);
const NOT_FROM_A_CLIENT = anyOf(NOT_FROM_A_PROXY, ABOUT_THE_CLIENT);

/** Some proxies add the port, as in `192.0.2.1:4711` or `[2001:db8::1]:4711`. */
function hopAddress(hop: string): string {
  const [, bracketed, dotted] = /^(?:\[(.+)\]|([\d.]+))(?::\d+)?$/.exec(hop) ?? [];
  return unmapped(bracketed ?? dotted ?? hop);
}

/** The nearest hop that is not a trusted proxy. Anything to its left is that client's own claim. */
function clientBehind(peer: string, forwardedFor: string, trusted: AddressSet): string {
  let client = peer;
  for (const hop of tokensOf(forwardedFor).reverse()) {
    const address = hopAddress(hop);
    if (!trusted.has(client) || isIP(address) === 0 || address.includes("%")) break;
    client = address;
  }
  return client;
}

/** Fills in who the client is, and the headers that the backend will get. */
export function setForwardingHeaders(request: ProxyRequest, port: string | undefined): void {
  const { connection, headers: received, authority } = request.exchange;
  const { trust } = connection;
  const vouched = trust && !trust.addressOnly ? received : [];
  const chain = (trust && joinedHeader(received, trust.addressHeader)) ?? "";
  const scheme = firstHeader(vouched, "x-forwarded-proto");
  const sentId = firstHeader(received, "x-request-id");

  if (trust && chain !== "") request.clientAddress = clientBehind(connection.address, chain, trust.proxies);
  if (scheme !== undefined) request.secure = /^(?:https|wss)\b/i.test(scheme);
  request.id = sentId !== undefined && REQUEST_ID.test(sentId) ? sentId : newRequestId();

  const headers = endToEnd(received, vouched === received ? NOT_FROM_A_PROXY : NOT_FROM_A_CLIENT);
  // gRPC servers take this as proof that the whole way carries trailers.
  if (firstHeader(received, "te")?.toLowerCase().includes("trailers")) headers.push("TE", "trailers");
  headers.push("X-Forwarded-For", chain === "" ? connection.address : `${chain}, ${connection.address}`);
  headers.push("X-Forwarded-Host", firstHeader(vouched, "x-forwarded-host") ?? authority);
  headers.push("X-Forwarded-Port", firstHeader(vouched, "x-forwarded-port") ?? port ?? (request.secure ? "443" : "80"));
  headers.push("X-Forwarded-Proto", request.secure ? "https" : "http");
  headers.push("X-Real-IP", request.clientAddress, "X-Request-ID", request.id);
  request.headers = headers;
}

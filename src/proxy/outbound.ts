import { lookup } from "node:dns";
import { lookup as lookUp } from "node:dns/promises";
import { isIP, type LookupFunction } from "node:net";
import type { Dispatcher } from "undici";
import { isLocalAddress, withoutBrackets } from "../network/addresses.ts";
import type { HeaderList } from "./http/headers.ts";

export interface OutboundRequest {
  timeout: number;
  method?: string;
  insecureSkipVerify?: boolean;
  headers?: HeaderList;
  body?: Buffer;
}

export interface OutboundResponse {
  status: number;
  headers: HeaderList;
  body: Buffer;
}

const MAX_RESPONSE_SIZE = 1024 * 1024;
const MAX_HEADER_SIZE = 64 * 1024;

/** Throws unless every address is one that a tenant may have the proxy call. */
function checkAddresses(addresses: string[]): void {
  if (addresses.some(isLocalAddress))
    throw new Error("it is a loopback, link-local or metadata address; see --allow-local-backends");
}

// The check is on the very addresses that are connected to, so a name cannot change in between.
const guardedLookup: LookupFunction = (name, options, done) => {
  lookup(name, { ...options, all: true }, (failure, found) => {
    try {
      if (failure) throw failure;
      checkAddresses(found.map(({ address }) => address));
    } catch (error) {
      return done(error as Error, []);
    }
    done(null, found);
  });
};

/** The proxy's own calls to URLs that tenants wrote: auth services, key sets, OCSP responders. It follows no redirect. */
export class Outbound {
  readonly #guarded: boolean;
  /** By whether they verify certificates. */
  readonly #agents = new Map<boolean, Promise<Dispatcher>>();

  constructor(allowLocal: boolean) {
    this.#guarded = !allowLocal;
  }

  /** The address to connect to for a tenant's name, once it is checked. */
  async resolve(name: string): Promise<string> {
    const { address } = await lookUp(name, { order: "ipv4first" });
    if (this.#guarded) checkAddresses([address]);
    return address;
  }

  async call(
    address: string,
    { timeout, method = "GET", headers, body, insecureSkipVerify }: OutboundRequest,
  ): Promise<OutboundResponse> {
    const { origin, hostname, pathname, search } = new URL(address);
    const literal = withoutBrackets(hostname);
    if (this.#guarded && isIP(literal) !== 0) checkAddresses([literal]);
    const rejectUnauthorized = !insecureSkipVerify;
    const agent =
      this.#agents.get(rejectUnauthorized) ??
      import("undici").then(({ Agent }) => {
        const connect = { autoSelectFamily: true, rejectUnauthorized, ...(this.#guarded && { lookup: guardedLookup }) };
        return new Agent({
          connect,
          allowH2: false,
          maxResponseSize: MAX_RESPONSE_SIZE,
          maxHeaderSize: MAX_HEADER_SIZE,
        });
      });
    this.#agents.set(rejectUnauthorized, agent);
    const options = { origin, path: pathname + search, method, headers, body, signal: AbortSignal.timeout(timeout) };
    const response = await (await agent).request({ ...options, responseHeaders: "raw" });
    return {
      status: response.statusCode,
      headers: response.headers as unknown as HeaderList,
      body: Buffer.from(await response.body.arrayBuffer()),
    };
  }
}

import { isIP } from "node:net";
import { toBytes } from "../../table/path.ts";
import type { HeaderList } from "../http/headers.ts";

/** A request that is only asked about. */
export interface Probe {
  url: URL;
  method: string;
  headers: HeaderList;
  clientAddress: string;
  listener: string | undefined;
}

export interface ProbeText {
  url: string;
  method?: string | undefined;
  /** Each `Name: value`. */
  headers: string[];
  client?: string | undefined;
  listener?: string | undefined;
}

/** Gives what is wrong with the text, if it makes no probe. */
export function parseProbe({ url: address, method, headers: lines, client, listener }: ProbeText): Probe | string {
  const url = URL.parse(address.includes("://") ? address : `http://${address}`);
  if (!url || !/^https?:$/.test(url.protocol)) return `${JSON.stringify(address)} is not an http or https URL`;
  const clientAddress = client || "192.0.2.1";
  if (isIP(clientAddress) === 0) return `${JSON.stringify(client)} is not an IP address`;
  const headers: HeaderList = [];
  for (const line of lines) {
    const [, name, value = ""] = /^([^\s:]+):(.*)$/.exec(line) ?? [];
    if (name === undefined) return `${JSON.stringify(line)} is not a header; write "Name: value"`;
    if (name.toLowerCase() === "host") url.host = value.trim();
    else headers.push(name, toBytes(value.trim()));
  }
  return { url, method: method?.toUpperCase() || "GET", headers, clientAddress, listener: listener || undefined };
}

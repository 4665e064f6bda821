import { BlockList, isIP, isIPv6 } from "node:net";

export interface AddressSet {
  has(address: string): boolean;
}

const familyOf = (address: string): "ipv4" | "ipv6" => (address.includes(":") ? "ipv6" : "ipv4");

/** Whether `text` is an IP address, with or without a prefix length. */
export function isCidr(text: string): boolean {
  const [, address = "", bits = "0"] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  return isIP(address) !== 0 && Number(bits) <= (isIPv6(address) ? 128 : 32);
}

export function addressSet(cidrs: readonly string[]): AddressSet {
  if (cidrs.length === 0) return { has: () => false };
  const list = new BlockList();
  for (const cidr of cidrs) {
    const [address = "", bits] = cidr.split("/");
    if (bits === undefined) list.addAddress(address, familyOf(address));
    else list.addSubnet(address, Number(bits), familyOf(address));
  }
  return { has: (address) => list.check(address, familyOf(address)) };
}

/** A dual-stack socket reports an IPv4 peer as `::ffff:192.0.2.1`. */
export function unmapped(address: string): string {
  return address.startsWith("::ffff:") && address.includes(".") ? address.slice(7) : address;
}

export function hostAndPort(host: string, port: number): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}

export const LOOPBACK = addressSet(["127.0.0.0/8", "::1"]);

const HOST_LOCAL = addressSet([
  "0.0.0.0/8",
  "169.254.0.0/16",
  "::",
  "fe80::/10",
  // Cloud metadata services outside the link-local ranges: Alibaba, Azure, Oracle, AWS, Google.
  "100.100.100.200",
  "168.63.129.16",
  "192.0.0.192",
  "fd00:ec2::/32",
  "fd20:ce::254",
]);

/** Whether a connection to `address` would reach the pod itself, its node's link or a metadata service. */
export function isLocalAddress(address: string): boolean {
  return LOOPBACK.has(address) || HOST_LOCAL.has(address);
}

/** A URL's hostname as a socket takes it: an IPv6 address has brackets only in the URL. */
export const withoutBrackets = (hostname: string): string => hostname.replace(/^\[|\]$/g, "");

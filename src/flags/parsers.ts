import { isIP } from "node:net";
import { DURATION, DURATION_HINT, LONGEST_TIMER, parseDuration } from "../api/duration.ts";
import { isCidr } from "../network/addresses.ts";
import { isCipherList, UNKNOWN_CIPHERS } from "../network/ciphers.ts";
import type { BindAddress } from "../proxy/settings.ts";
import type { Parser } from "./flag.ts";

function refuse(requirement: string): never {
  throw new Error(requirement);
}

export const text: Parser<string> = (value) => value || refuse("must not be empty");

const NAME = /^[a-z0-9](?:[-a-z0-9.]*[a-z0-9])?$/;

export const name: Parser<string> = (value) =>
  NAME.test(value) ? value : refuse("must be lower-case letters, digits and inner hyphens");

export function oneOf<const Choice extends string>(...choices: Choice[]): Parser<Choice> {
  return (value) => choices.find((choice) => choice === value) ?? refuse(`must be one of ${choices.join(", ")}`);
}

export function integer(min: number, max: number): Parser<number> {
  return (value) =>
    /^\d+$/.test(value) && +value >= min && +value <= max
      ? +value
      : refuse(`must be a whole number from ${min} to ${max}`);
}

export function duration(shortest = "1ms"): Parser<number> {
  return (value) => {
    const milliseconds = DURATION.test(value) || value === "0" ? parseDuration(value) : refuse(DURATION_HINT);
    return milliseconds >= parseDuration(shortest) && milliseconds <= LONGEST_TIMER
      ? milliseconds
      : refuse(`must be from ${shortest} to 24d`);
  };
}

export const headerSize: Parser<number> = (value) => {
  const [, count, unit = ""] = /^(\d+)(?:([km])(?:ib?)?)?$/i.exec(value) ?? [];
  const bytes = Number(count) * 1024 ** ["", "k", "m"].indexOf(unit.toLowerCase());
  return bytes >= 1024 && bytes <= 2 ** 20 ? bytes : refuse("must be a size from 1Ki to 1Mi");
};

export const cidr: Parser<string> = (value) =>
  isCidr(value) ? value : refuse("must be an IP address or a range such as 10.0.0.0/8");

export const addressOrName: Parser<string> = (value) =>
  isIP(value) !== 0 || NAME.test(value) ? value : refuse("must be an IP address or a DNS name");

export const bindAddress: Parser<BindAddress> = (value) => {
  const [, bracketed, plain, port] = /^(?:(?:\[([\da-f:.]+)\]|([\w.-]*)):)?(\d{1,5})$/i.exec(value) ?? [];
  if (!(Number(port) <= 65535)) refuse("must be host:port, as in 127.0.0.1:8080, [::]:8080 or :8080");
  return { host: bracketed ?? (plain || undefined), port: Number(port) };
};

export const serverAddress: Parser<string> = (value) =>
  isIP(value) !== 0 || isIP(bindAddress(value).host ?? "") !== 0
    ? value
    : refuse("must be an IP address, with or without a port");

export const bindAddressOrOff: Parser<BindAddress | undefined> = (value) =>
  value === "off" ? undefined : bindAddress(value);

export const listener: Parser<BindAddress & { name: string; protocol: "http" | "https" | "tcp" }> = (value) => {
  const [, label = "", protocol = "", address = ""] =
    /^([^=]+)=(https?|tcp):\/\/(.+)$/.exec(value) ??
    refuse("must be NAME=PROTOCOL://HOST:PORT with http, https or tcp, as in db=tcp://:5432");
  return { name: name(label), protocol: oneOf("http", "https", "tcp")(protocol), ...bindAddress(address) };
};

export const listenerCidr: Parser<{ listener: string | undefined; cidr: string }> = (value) => {
  const equals = value.indexOf("=");
  return { listener: equals === -1 ? undefined : value.slice(0, equals), cidr: cidr(value.slice(equals + 1)) };
};

export function reference<const Kind extends string>(
  kind: Kind,
): Parser<{ kind: Kind; namespace: string; name: string }> {
  return (value) => {
    const [, namespace = "", object = ""] = /^([^/]+)\/([^/]+)$/.exec(value) ?? refuse("must be NAMESPACE/NAME");
    return { kind, namespace: name(namespace), name: name(object) };
  };
}

export const email: Parser<string> = (value) =>
  /^[^@\s,]+@[^@\s,]+$/.test(value) ? value : refuse("must be one e-mail address");

export const httpUrl: Parser<string> = (value) =>
  /^https?:$/.test(URL.parse(value)?.protocol ?? "") ? value : refuse("must be an http or https URL");

export const listenerFile: Parser<{ listener: string; file: string }> = (value) => {
  const [, listener = "", file = ""] = /^([^=]+)=(.+)$/.exec(value) ?? refuse("must be LISTENER=FILE");
  return { listener, file };
};

export const redisUrl: Parser<string> = (value) =>
  /^rediss?:$/.test(URL.parse(value)?.protocol ?? "") ? value : refuse("must be a redis:// or rediss:// URL");

export const share: Parser<number> = (value) =>
  /^(?:0(?:\.\d+)?|1(?:\.0+)?)$/.test(value) ? Number(value) : refuse("must be from 0 to 1");

export const ciphers: Parser<string> = (value) => (isCipherList(value) ? value : refuse(UNKNOWN_CIPHERS));

export const secretToken: Parser<string> = (value) =>
  value.length >= 16 ? value : refuse("must have 16 characters at least");

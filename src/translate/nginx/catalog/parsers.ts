// The kinds of value in annotations and in the ConfigMap. Each parser throws what the text must be.

import { quote } from "../../../api/diagnostic.ts";
import { token } from "../../../api/fields.ts";
import { isCidr } from "../../../network/addresses.ts";
import { isCipherList, UNKNOWN_CIPHERS } from "../../../network/ciphers.ts";

export type Parser<Value> = (text: string) => Value;

export function refuse(requirement: string): never {
  throw new Error(requirement);
}

export const text: Parser<string> = (value) => value;

export const matching =
  (form: RegExp, requirement: string): Parser<string> =>
  (value) =>
    form.test(value) ? value : refuse(`must be ${requirement}`);

export const isTrue = (value: string): boolean => /^(?:1|t|true)$/i.test(value);

export const flag: Parser<boolean> = (value) => isTrue(matching(/^(?:[01tf]|true|false)$/i, "true or false")(value));

export const onOff: Parser<boolean> = (value) => oneOf("on", "off")(value) === "on";

export const whole =
  (min = 0, max = 1e9): Parser<number> =>
  (value) =>
    /^\d+$/.test(value) && +value >= min && +value <= max
      ? +value
      : refuse(`must be a whole number from ${min} to ${max}`);

export const count = whole();

/** Node's timers hold 24 days, and "for ever" is usually written as more. */
const LONGEST = 24 * 86_400_000;
const UNITS: Record<string, number> = { ms: 1, s: 1e3, m: 6e4, h: 36e5, d: 864e5, w: 6048e5, M: 2592e6, y: 31536e6 };

export const seconds: Parser<number> = (value) => Math.min(whole(0, 1e12)(value) * 1000, LONGEST);

/** nginx's own notation, such as `1h30m`, in milliseconds. */
export const time: Parser<number> = (value) =>
  [
    ...matching(/^(?:\d{1,10}(?:ms|[smhdwMy]|$) ?)+$/, "a time such as 30s or 5m")(value).matchAll(/(\d+)(ms|\w)?/g),
  ].reduce((sum, [, amount, unit = "s"]) => sum + Number(amount) * (UNITS[unit] as number), 0);

export const timeout: Parser<number> = (value) => Math.min(time(value), LONGEST);

export const size: Parser<number> = (value) => {
  const [, amount, unit] = /^(\d{1,15})([bkmg]?)$/i.exec(value) ?? refuse("must be a size such as 512k or 8m");
  return Number(amount) * 1024 ** "bkmg".indexOf(unit?.toLowerCase() || "b");
};

export function oneOf<const Choice extends string>(...choices: Choice[]): Parser<Choice> {
  return (value) =>
    choices.find((choice) => choice.toLowerCase() === value.toLowerCase()) ??
    refuse(`must be one of ${choices.join(", ")}`);
}

export function listOf<Item>(item: Parser<Item>, separator = /,/): Parser<Item[]> {
  return (value) =>
    value
      .split(separator)
      .map((entry) => entry.trim())
      .filter(Boolean)
      .map(item);
}

export const cidr: Parser<string> = (value) =>
  isCidr(value) ? value : refuse(`has ${quote(value)}, which is not an IP address or a range`);

export const cidrs: Parser<string[]> = (value) => {
  const ranges = listOf(cidr)(value);
  return ranges.length > 0 ? ranges : refuse("has no address");
};

export const headerName: Parser<string> = (value) =>
  token.safeParse(value).success ? value : refuse(`has ${quote(value)}, which is not a header's name`);

export const reference = matching(/^(?:[a-z0-9-]{1,63}\/)?[a-z0-9.-]{1,253}$/, "NAME or NAMESPACE/NAME");

export const ciphers: Parser<string> = (value) => (isCipherList(value) ? value : refuse(UNKNOWN_CIPHERS));

export const tlsVersions = listOf(oneOf("SSLv2", "SSLv3", "TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"), /\s/);

/** `200 202 10m, 401 30s`, as milliseconds by status. */
export const cacheLifetimes: Parser<Record<number, number>> = (value) =>
  Object.fromEntries(
    listOf(listOf(text, /\s/))(value).flatMap((words) => {
      const statuses = words.filter((word) => /^\d{3}$/.test(word));
      const lifetime = time(words.slice(statuses.length).join(""));
      return (statuses.length > 0 ? statuses : [200, 301, 302]).map((status) => [status, lifetime]);
    }),
  );

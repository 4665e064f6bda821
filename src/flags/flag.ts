import { type Command, Option } from "commander";
import { quote } from "../api/diagnostic.ts";
import { messageOf } from "../telemetry/log.ts";

/** A wrong call: it exits with 2. */
export class UsageError extends Error {}

/** Throws an error whose message says what the text must be. */
export type Parser<Value> = (text: string) => Value;

export interface Flag<Value> {
  readonly help: string;
  /** Absent for a switch. */
  readonly placeholder?: string;
  readonly default?: string;
  readonly repeats?: boolean;
  /** `texts` is empty when the flag is not given and has no default. */
  read(texts: string[]): Value;
}

export type Flags = Record<string, Flag<unknown>>;
export type Values<Of extends Flags> = { [Name in keyof Of]: ReturnType<Of[Name]["read"]> };

function explained<Value>(parse: Parser<Value>): Parser<Value> {
  return (text) => {
    try {
      return parse(text);
    } catch (error) {
      // A URL may have a password in it.
      throw new Error(`${quote(text.replace(/[^/:]*:[^/]*@/, "…@"))} ${messageOf(error)}`);
    }
  };
}

export function optional<Value>(placeholder: string, parse: Parser<Value>, help: string): Flag<Value | undefined> {
  return { placeholder, help, read: (texts) => texts.slice(-1).map(explained(parse))[0] };
}

export function defaulted<Value>(
  placeholder: string,
  parse: Parser<Value>,
  fallback: string,
  help: string,
): Flag<Value> {
  return { placeholder, help, default: fallback, read: (texts) => explained(parse)(texts.at(-1) ?? fallback) };
}

export function repeated<Value>(placeholder: string, parse: Parser<Value>, help: string): Flag<Value[]> {
  const read = (texts: string[]): Value[] =>
    texts
      .flatMap((text) => text.split(/[\s,]+/))
      .filter(Boolean)
      .map(explained(parse));
  return { placeholder, help, repeats: true, read };
}

export function toggle(help: string): Flag<boolean> {
  const parse = (text: string): boolean => {
    if (!/^(?:true|false|1|0)$/i.test(text)) throw new Error("must be true or false");
    return /^(?:true|1)$/i.test(text);
  };
  return { help, read: (texts) => explained(parse)(texts.at(-1) ?? "false") };
}

export const flagName = (name: string): string => `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
export const variableName = (name: string): string => `LINTEL_${name.replace(/[A-Z]/g, "_$&").toUpperCase()}`;

/** What was typed for each flag, in order. */
export type Given = Record<string, string[] | true | undefined>;

export function declareFlags(command: Command, flags: Flags): Command {
  for (const [name, { placeholder, help, default: fallback, repeats }] of Object.entries(flags)) {
    const notes = [fallback && `default: ${fallback}`, repeats && "repeats", `env: ${variableName(name)}`];
    const option = new Option(
      `${flagName(name)}${placeholder ? ` <${placeholder}>` : ""}`,
      `${help} (${notes.filter(Boolean).join("; ")})`,
    );
    command.addOption(placeholder ? option.argParser((text, earlier: string[] = []) => [...earlier, text]) : option);
  }
  return command;
}

/** The command line wins over the environment, in which an empty variable counts as unset. */
export function readFlags<Of extends Flags>(
  flags: Of,
  given: Given,
  environment: NodeJS.ProcessEnv = process.env,
): Values<Of> {
  const entries = Object.entries(flags).map(([name, flag]) => {
    const typed = given[name] === true ? ["true"] : given[name];
    const inherited = environment[variableName(name)];
    try {
      return [name, flag.read(typed ?? (inherited ? [inherited] : []))];
    } catch (error) {
      throw new UsageError(`${typed ? flagName(name) : variableName(name)}: ${messageOf(error)}`);
    }
  });
  return Object.fromEntries(entries) as Values<Of>;
}

/** The arguments that pass what was given for `flags` on to another command. */
export function argumentsFor(flags: Flags, given: Given): string[] {
  return Object.keys(flags).flatMap((name) => {
    const typed = given[name] ?? [];
    return typed === true ? flagName(name) : typed.map((text) => `${flagName(name)}=${text}`);
  });
}

import type { AddressRule, Test } from "../../table/extensions.ts";
import type { Filter } from "../../table/filters.ts";

/** What a host or a path does, sorted by when nginx does it and by how a path inherits it. */
export interface Stages {
  script: Filter[];
  /** A path that has one of these takes none from its host. */
  addresses: AddressRule[];
  /** The same: they come from `add_header`. */
  addedHeaders: Filter[];
  request: Filter[];
  response: Filter[];
}

export interface PathStages extends Stages {
  /** Before the script. */
  entry: Filter[];
  /** After it: only if the host has a certificate, unless `always`. */
  toHttps?: { always: boolean; filters: Filter[] } | undefined;
  limits: Filter[];
  auth: Filter[];
  satisfyAny: boolean;
  /** After every change to the response's headers. */
  body: Filter[];
}

export const noStages = (): PathStages => ({
  entry: [],
  script: [],
  limits: [],
  addresses: [],
  auth: [],
  satisfyAny: false,
  request: [],
  addedHeaders: [],
  response: [],
  body: [],
});

export const onlyIf = (filters: Filter[], ...tests: Test[]): Filter[] =>
  tests.length === 0
    ? filters
    : filters.map((filter) => ({ ...filter, requires: [...tests, ...(filter.requires ?? [])] }));

export const EVERYONE = ["0.0.0.0/0", "::/0"];

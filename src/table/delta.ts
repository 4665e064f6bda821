import type { ListenerPolicy } from "./extensions.ts";
import { Sensitive } from "./sensitive.ts";
import type { Host, Pool, Table } from "./table.ts";

/** New values by key; null removes the key. */
export type Entries<Value> = [key: string, value: Value | null][];

/** One atomic change to a table. */
export interface Delta<Secret = Sensitive> {
  hosts: Entries<Host>;
  pools: Entries<Pool>;
  secrets: Entries<Secret>;
  listeners: Entries<ListenerPolicy>;
}

/** A delta on its way to another process, with its secrets in the clear. */
export type EncodedDelta = Delta<string>;

export function isEmpty({ hosts, pools, secrets, listeners }: Delta): boolean {
  return hosts.length + pools.length + secrets.length + listeners.length === 0;
}

export function snapshotOf({ hosts, pools, secrets, listeners }: Table): Delta {
  return { hosts: [...hosts], pools: [...pools], secrets: [...secrets], listeners: [...listeners] };
}

export function applyEntries<Value>(map: Map<string, Value>, entries: Entries<Value>): void {
  for (const [key, value] of entries) {
    if (value === null) map.delete(key);
    else map.set(key, value);
  }
}

export function applyDelta(table: Table, delta: Delta): void {
  applyEntries(table.hosts, delta.hosts);
  applyEntries(table.pools, delta.pools);
  applyEntries(table.secrets, delta.secrets);
  applyEntries(table.listeners, delta.listeners);
}

/** The delta that turns `table` into `snapshot`, so that a controller's restart disturbs only what differs. */
export function deltaTo(table: Table, snapshot: Delta): Delta {
  return {
    hosts: differences(table.hosts, snapshot.hosts, JSON.stringify),
    pools: differences(table.pools, snapshot.pools, JSON.stringify),
    secrets: differences(table.secrets, snapshot.secrets, (secret) => secret?.reveal()),
    listeners: differences(table.listeners, snapshot.listeners, JSON.stringify),
  };
}

function differences<Value>(
  current: Map<string, Value>,
  wanted: Entries<Value>,
  text: (value: Value | null | undefined) => string | undefined,
): Entries<Value> {
  const changes = wanted.filter(([key, value]) => text(value) !== text(current.get(key)));
  for (const key of new Set(current.keys()).difference(new Map(wanted))) changes.push([key, null]);
  return changes;
}

export function encodeDelta(delta: Delta): EncodedDelta {
  return { ...delta, secrets: delta.secrets.map(([key, secret]) => [key, secret === null ? null : secret.reveal()]) };
}

export function decodeDelta(delta: EncodedDelta): Delta {
  return { ...delta, secrets: delta.secrets.map(([key, text]) => [key, text === null ? null : new Sensitive(text)]) };
}

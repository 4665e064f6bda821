import { pathToFileURL } from "node:url";
import { messageOf } from "../telemetry/log.ts";
import { OperatorError } from "../telemetry/operator-error.ts";
import type { Plugin, PluginPart } from "./plugin.ts";

/** The parts of all loaded plugins, by name. */
export type Plugins = { [Kind in keyof Required<Plugin>]: ReadonlyMap<string, Required<Plugin>[Kind][string]> };

export const NO_PLUGINS: Plugins = { filters: new Map(), predicates: new Map() };

/** Each plugin comes with what to call it in an error. */
export function combinePlugins(plugins: [label: string, plugin: Plugin | undefined][]): Plugins {
  const gather = <Kind extends keyof Plugin>(kind: Kind): Plugins[Kind] => {
    const parts = new Map<string, unknown>();
    for (const [label, plugin] of plugins) {
      if (!plugin?.filters && !plugin?.predicates)
        throw new OperatorError(`${label} must export a default object with filters or predicates`);
      for (const [name, part] of Object.entries<Partial<PluginPart<unknown>> | undefined>(plugin[kind] ?? {})) {
        if (typeof part?.create !== "function" || typeof part.schema !== "object")
          throw new OperatorError(`${label}: ${kind}.${name} needs a schema and a create function`);
        if (parts.has(name)) throw new OperatorError(`${label}: another plugin has ${kind}.${name} too`);
        parts.set(name, part);
      }
    }
    return parts as unknown as Plugins[Kind];
  };
  return { filters: gather("filters"), predicates: gather("predicates") };
}

export async function loadPlugins(files: string[]): Promise<Plugins> {
  const load = async (file: string): Promise<[string, Plugin | undefined]> => {
    try {
      return [`--plugin ${file}`, ((await import(pathToFileURL(file).href)) as { default?: Plugin }).default];
    } catch (error) {
      throw new OperatorError(`cannot load --plugin ${file}: ${messageOf(error)}`);
    }
  };
  return combinePlugins(await Promise.all(files.map(load)));
}

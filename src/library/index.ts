// The package's entry point. All that it exports is public for good, so it exports little.
import "./check-node.ts";
import { EmbeddedProxy } from "./embedded-proxy.ts";
import { ObjectSet } from "./object-set.ts";
import type { Manifest, ProxyOptions, RequestOutline, RuleChoice, RunningProxy } from "./types.ts";

export type { Plugin, PluginFilter, PluginReply, PluginRequest } from "../plugins/plugin.ts";
export type { Manifest, Problem, ProxyOptions, RequestOutline, RuleChoice, RunningProxy } from "./types.ts";

/** Starts a proxy in this process. As with `--dir`, the author of the objects is the operator. */
export async function startProxy(options: ProxyOptions = {}): Promise<RunningProxy> {
  const proxy = await EmbeddedProxy.start(options);
  return {
    addresses: proxy.addresses,
    get problems() {
      return proxy.objects.problems();
    },
    update: (objects) => proxy.update(objects),
    whichRule: (request) => proxy.objects.whichRule(request),
    stop: () => proxy.stop(),
  };
}

/** Says which rule of `objects` would take a request. It opens no socket. */
export function whichRule(
  objects: Manifest[],
  request: RequestOutline,
  { plugins }: Pick<ProxyOptions, "plugins"> = {},
): RuleChoice {
  const set = new ObjectSet(plugins);
  set.replace(objects);
  set.translator.update(set.store.takeChanges());
  return set.whichRule(request);
}

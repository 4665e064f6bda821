import type { Objects } from "../../api/objects.ts";
import { type Rule, tcpHost } from "../../table/table.ts";
import { translateBackend } from "../backends.ts";
import { type Claim, claimantOf, pathMatch } from "../claim.ts";
import type { Draft } from "../draft.ts";
import { EVERYONE } from "./stages.ts";

const ENTRY = /^([a-z0-9-]+)\/([a-z0-9-]+):([a-z0-9-]+)(?::(PROXY)?(?::(PROXY)?)?)?$/i;
const STREAM_TIMEOUT = 600_000;

/** Opens a port for each entry of ingress-nginx's `tcp-services` ConfigMap. */
export function translateTcpServices(configMap: Objects["ConfigMap"], draft: Draft): Claim[] {
  const claimant = claimantOf(configMap, [], draft);
  return Object.entries(configMap.data ?? {}).flatMap(([key, text]) => {
    const path = ["data", key];
    const [, namespace, name, port = "", decodes, encodes] = ENTRY.exec(text.trim()) ?? [];
    if (!/^[1-9]\d*$/.test(key) || +key > 65535 || !name) {
      draft.error(path, "InvalidValue", "must be PORT: NAMESPACE/SERVICE:PORT[:PROXY[:PROXY]]");
      return [];
    }
    // No Route can name a listener with a dot, and so none can take the port.
    const listener = `tcp.${key}`;
    draft.listeners.set(listener, { port: +key, ...(decodes && { proxyProtocolFrom: EVERYONE }) });
    const target = { namespace, name, port: /^\d+$/.test(port) ? +port : port, weight: 1 };
    const backends = [translateBackend(target, { byOperator: true }, path, draft)];
    const upstream = { timeouts: { idle: STREAM_TIMEOUT }, sendsProxyHeader: encodes !== undefined };
    const rule: Rule = {
      origin: claimant.origin,
      name: key,
      match: { path: pathMatch("Prefix", "/") },
      action: { type: "forward", backends, upstream },
    };
    return { host: tcpHost(listener), path, claimant, rules: [{ path, value: rule }] };
  });
}

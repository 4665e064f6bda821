import { type AddressSet, addressSet } from "../../network/addresses.ts";
import type { Entries } from "../../table/delta.ts";
import type { ListenerPolicy, TlsPolicy } from "../../table/extensions.ts";
import type { ForwardingTrust } from "../exchange.ts";
import type { ProxySettings } from "../settings.ts";

export interface LivePolicy {
  readonly trust: ForwardingTrust;
  readonly proxyProtocolPeers: AddressSet;
  readonly offloadedPort: number | undefined;
  readonly tls: TlsPolicy | undefined;
}

/** What holds on each listener: the flags, and what the table adds to them. */
export class ListenerPolicies {
  readonly #settings: Pick<ProxySettings, "listeners" | "trustedProxies">;
  readonly #policies = new Map<string, LivePolicy>();

  constructor(settings: Pick<ProxySettings, "listeners" | "trustedProxies">) {
    this.#settings = settings;
  }

  of(listener: string): LivePolicy {
    if (!this.#policies.has(listener)) this.apply([[listener, {}]]);
    return this.#policies.get(listener) as LivePolicy;
  }

  apply(entries: Entries<ListenerPolicy>): void {
    for (const [name, policy] of entries) {
      if (policy) this.#policies.set(name, this.#combine(name, policy));
      else this.#policies.delete(name);
    }
  }

  #combine(name: string, policy: ListenerPolicy): LivePolicy {
    const {
      trustedProxies = [],
      proxyProtocolFrom = [],
      addressHeader = "x-forwarded-for",
      trustsAddressOnly,
      offloadedPort,
      tls,
    } = policy;
    const byFlag = this.#settings.listeners.find((listener) => listener.name === name)?.proxyProtocolFrom ?? [];
    const proxies = [...this.#settings.trustedProxies, ...trustedProxies];
    return {
      trust: { proxies: addressSet(proxies), addressHeader, addressOnly: trustsAddressOnly === true },
      proxyProtocolPeers: addressSet([...byFlag, ...proxyProtocolFrom]),
      offloadedPort,
      tls,
    };
  }
}

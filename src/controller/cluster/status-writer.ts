import { isDeepStrictEqual } from "node:util";
import type { PublishedAddress } from "../../api/core.ts";
import { describe } from "../../api/diagnostic.ts";
import { type Identity, identityOf, type Objects, parseKey, type RoutingObject } from "../../api/objects.ts";
import { targetOf } from "../../sources/kubernetes/api-target.ts";
import type { Store } from "../../sources/store.ts";
import type { Report } from "../../translate/report.ts";
import type { Translation } from "../../translate/translator.ts";
import type { ClusterSettings } from "../settings.ts";
import { conditionsOf } from "./conditions.ts";
import { EVENT_RENEWAL, recordEvent } from "./events.ts";
import type { WriteQueue, Writer } from "./write-queue.ts";

/** One object cannot flood the queue; the log has the rest. */
const MAX_EVENTS_PER_OBJECT = 50;
/** A follower remembers a departure this long, in case it becomes the leader before anyone has acted on it. */
const DEPARTURE_MEMORY = 5 * 60_000;

/** Brings each report to its object: conditions to a Route, the address and Events to an Ingress. */
export class StatusWriter {
  readonly #queue: WriteQueue;
  readonly #store: Store;
  readonly #hasSelector: boolean;
  readonly #leavesNginxStatus: boolean;
  readonly #reports = new Map<string, Report>();
  /** Ingresses that were ours and may still show our address. */
  readonly #departed = new Set<string>();
  readonly #recorded = new Map<string, Set<string>>();
  /** Undefined until known. */
  #addresses: PublishedAddress[] | undefined;

  constructor(queue: WriteQueue, store: Store, { selector, nginxSideBySide }: ClusterSettings) {
    this.#queue = queue;
    this.#store = store;
    this.#hasSelector = selector !== undefined;
    this.#leavesNginxStatus = nginxSideBySide;
    setInterval(() => this.reviewAll(), EVENT_RENEWAL).unref();
  }

  follow({ reports }: Translation): void {
    for (const [key, report] of reports) {
      if (report) this.#reports.set(key, report);
      else if (this.#reports.delete(key)) this.#depart(key);
      this.#review(key);
    }
  }

  setAddresses(addresses: PublishedAddress[]): void {
    if (isDeepStrictEqual(addresses, this.#addresses)) return;
    this.#addresses = addresses;
    for (const key of this.#reports.keys()) this.#review(key);
  }

  reviewAll(): void {
    this.#recorded.clear();
    for (const key of this.#departed.union(this.#reports)) this.#review(key);
  }

  #depart(key: string): void {
    const identity = parseKey(key);
    this.#recorded.delete(key);
    // To a watch with a selector, a removed label looks like a deletion.
    if (identity.kind !== "Ingress" || !(this.#hasSelector || this.#store.get(identity))) return;
    this.#departed.add(key);
    setTimeout(() => this.#departed.delete(key), DEPARTURE_MEMORY).unref();
  }

  #review(key: string): void {
    this.#queue.add(key, async (writer) => {
      const report = this.#reports.get(key);
      if (!report) return this.#departed.has(key) ? this.#withdrawAddress(writer, key) : undefined;
      const { object } = report;
      if (object.kind === "Route") await this.#writeConditions(writer, object, report);
      else if (object.kind === "Ingress" && this.#addresses && !(report.compatible && this.#leavesNginxStatus))
        await writeAddresses(writer, object, this.#addresses);
      await this.#recordEvents(writer, key, report);
    });
  }

  async #writeConditions(writer: Writer, route: Objects["Route"], report: Report): Promise<void> {
    const conditions = conditionsOf(route, report, new Date());
    if (!isDeepStrictEqual(conditions, route.status?.conditions)) await writeStatus(writer, route, { conditions });
  }

  async #recordEvents(writer: Writer, key: string, { object, diagnostics }: Report): Promise<void> {
    const recorded = new Set<string>();
    // A Route has conditions for the rest, but a CA's refusal is news that people watch Events for.
    const news = diagnostics.filter(({ reason }) => object.kind !== "Route" || reason === "IssuanceFailed");
    for (const diagnostic of news.slice(0, MAX_EVENTS_PER_OBJECT)) {
      const id = `${object.metadata.uid} ${describe(diagnostic)}`;
      if (!this.#recorded.get(key)?.has(id)) await recordEvent(writer, object, diagnostic);
      recorded.add(id);
    }
    if (recorded.size > 0 && this.#reports.has(key)) this.#recorded.set(key, recorded);
    else this.#recorded.delete(key);
  }

  /** Takes away our own addresses only: the Ingress's new controller may have written its own by now. */
  async #withdrawAddress(writer: Writer, key: string): Promise<void> {
    const ingress = await writer.find<Objects["Ingress"]>(targetOf(parseKey(key) as Identity<"Ingress">));
    const isOurs = ({ ip, hostname }: PublishedAddress): boolean =>
      this.#addresses?.some((ours) => ours.ip === ip && ours.hostname === hostname) ?? false;
    if (ingress)
      await writeAddresses(
        writer,
        ingress,
        shownAddresses(ingress).filter((address) => !isOurs(address)),
      );
    this.#departed.delete(key);
  }
}

const shownAddresses = ({ status }: Objects["Ingress"]): PublishedAddress[] => status?.loadBalancer?.ingress ?? [];

async function writeAddresses(
  writer: Writer,
  ingress: Objects["Ingress"],
  addresses: PublishedAddress[],
): Promise<void> {
  if (!isDeepStrictEqual(addresses, shownAddresses(ingress)))
    await writeStatus(writer, ingress, { loadBalancer: { ingress: addresses } });
}

/** The version makes the write fail if the object has changed, and perhaps left our class, since it was read. */
function writeStatus(writer: Writer, object: RoutingObject, status: object): Promise<void> {
  const target = { ...targetOf(identityOf(object)), subresource: "status" };
  return writer.write("patch", target, { metadata: { resourceVersion: object.metadata.resourceVersion }, status });
}

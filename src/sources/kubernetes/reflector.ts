import { setTimeout as sleep } from "node:timers/promises";
import type { V1ListMeta, V1ObjectMeta, V1Status } from "@kubernetes/client-node";
import { Backoff } from "../../network/backoff.ts";
import { readLines } from "../../network/lines.ts";
import { type Logger, messageOf } from "../../telemetry/log.ts";
import type { ApiClient } from "./api-client.ts";
import { ApiError, describeTarget, retryAfterOf, statusOf, type Target } from "./api-target.ts";

export type RawObject = Record<string, unknown> & { metadata: V1ObjectMeta };

export interface Subscriber {
  /** Takes a complete list, which replaces all that came before. */
  onList(objects: RawObject[]): void;
  onEvent(object: RawObject, deleted: boolean): void;
}

export interface Subscription {
  target: Target;
  labelSelector?: string | undefined;
  fieldSelector?: string;
  /** Events carry metadata alone and lists are empty: the subscriber fetches what it needs. */
  changesOnly?: boolean;
  /** A refusal with this status counts as an empty list, and is asked about again. */
  tolerate?: 403 | 404 | undefined;
}

export interface ClusterContext {
  readonly client: ApiClient;
  readonly log: Logger;
  /** The API server is asked to end each watch within this time, so one that lasts much longer is dead. */
  readonly watchTimeout: number;
}

type WatchEvent =
  { type: "ADDED" | "MODIFIED" | "DELETED" | "BOOKMARK"; object: RawObject } | { type: "ERROR"; object: V1Status };

const PAGE_SIZE = 500;
const LONGEST_PAUSE = 10_000;
const HEALTHY_WATCH = 900;

/** Lists, then watches for ever. Resolves once the subscriber has its first complete list. */
export function reflect(context: ClusterContext, subscription: Subscription, subscriber: Subscriber): Promise<void> {
  return new Promise((resolve) => void new Reflector(context, subscription, subscriber, resolve).run());
}

class Reflector {
  readonly #context: ClusterContext;
  readonly #subscription: Subscription;
  readonly #subscriber: Subscriber;
  readonly #onSynced: () => void;
  readonly #backoff = new Backoff(100, LONGEST_PAUSE);
  /** Where the next watch resumes. Undefined calls for a new list. */
  #version: string | undefined;
  #problem: string | undefined;

  constructor(context: ClusterContext, subscription: Subscription, subscriber: Subscriber, onSynced: () => void) {
    this.#context = context;
    this.#subscription = subscription;
    this.#subscriber = subscriber;
    this.#onSynced = onSynced;
  }

  async run(): Promise<never> {
    for (;;) {
      try {
        this.#version ??= await this.#list();
        const startedAt = performance.now();
        await this.#watch();
        if (performance.now() - startedAt > HEALTHY_WATCH) this.#backoff.reset();
        else await sleep(this.#backoff.next());
      } catch (error) {
        this.#recover(error);
        await sleep(Math.max(this.#backoff.next(), retryAfterOf(error)));
      }
    }
  }

  async #list(): Promise<string | undefined> {
    const { target, labelSelector, fieldSelector, changesOnly } = this.#subscription;
    const objects: RawObject[] = [];
    let metadata: V1ListMeta & { continue?: string } = {};
    do {
      const query = {
        labelSelector,
        fieldSelector,
        limit: String(changesOnly ? 1 : PAGE_SIZE),
        continue: metadata.continue,
      };
      const page = await this.#context.client.call<{ metadata: V1ListMeta; items: RawObject[] | null }>(
        "list",
        target,
        {
          query,
          metadataOnly: changesOnly,
        },
      );
      metadata = page.metadata;
      for (const object of changesOnly ? [] : (page.items ?? [])) objects.push(slim(object));
    } while (metadata.continue && !changesOnly);
    this.#subscriber.onList(objects);
    this.#onSynced();
    return metadata.resourceVersion;
  }

  async #watch(): Promise<void> {
    const { client, log, watchTimeout } = this.#context;
    const { target, labelSelector, fieldSelector, changesOnly } = this.#subscription;
    const seconds = Math.ceil((watchTimeout / 1000) * (0.5 + Math.random() / 2));
    const resume = {
      watch: "true",
      allowWatchBookmarks: "true",
      resourceVersion: this.#version,
      timeoutSeconds: String(seconds),
    };
    const response = await client.open("watch", target, {
      query: { labelSelector, fieldSelector, ...resume },
      metadataOnly: changesOnly,
      timeout: seconds * 1000 + Math.max(watchTimeout / 4, 2_000),
    });
    if (this.#problem !== undefined) log.info(`watching ${describeTarget(target)} again`);
    this.#problem = undefined;
    for await (const line of readLines(response)) {
      const event = JSON.parse(line) as WatchEvent;
      if (event.type === "ERROR")
        throw new ApiError(event.object.code ?? 500, event.object.message ?? "the watch failed");
      if (event.type !== "BOOKMARK") this.#subscriber.onEvent(slim(event.object), event.type === "DELETED");
      this.#version = event.object.metadata.resourceVersion;
      this.#backoff.reset();
    }
  }

  #recover(error: unknown): void {
    const { target, tolerate } = this.#subscription;
    const { client, log } = this.#context;
    const status = statusOf(error);
    const problem = messageOf(error);
    // A version from the future means that etcd was restored from a backup.
    const expired = status === 410 || problem.includes("Too large resource version");
    const tolerated = status !== undefined && status === tolerate;
    if (tolerated && this.#version === undefined) {
      // Only a list proves a kind absent. An API server that is starting has other words for "not yet".
      if (status === 404) this.#subscriber.onList([]);
      this.#onSynced();
    }
    if (expired || tolerated) this.#version = undefined;
    if (status === undefined) client.dropIdleConnections();
    if (expired || problem === this.#problem) return;
    this.#problem = problem;
    if (tolerated) log.warn({ problem }, `going on without ${describeTarget(target)}`);
    else log.error(status === undefined ? `cannot watch ${describeTarget(target)}: ${problem}` : problem);
  }
}

/** Field ownership is often the largest part of an object, and a long list is held whole. */
function slim(object: RawObject): RawObject {
  object.metadata.managedFields = undefined;
  return object;
}

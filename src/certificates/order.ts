import { setTimeout as sleep } from "node:timers/promises";
import acme, { type Authorization, type Client, type Order } from "acme-client";
import { type AcmeChallenge, ALPN_KEY_PAIR, PENDING_KEY } from "../api/acme-secret.ts";
import { Backoff } from "../network/backoff.ts";
import { wildcardOf } from "../table/table.ts";
import { AcmeProblem, type Authority } from "./authority.ts";
import type { CertificateSecret } from "./certificate-secret.ts";
import type { DnsSolver } from "./dns/solver.ts";
import { retryDelay } from "./renewal.ts";
import type { AcmeSettings } from "./settings.ts";

export interface OrderContext {
  readonly settings: AcmeSettings;
  readonly authority: Authority;
  readonly dns: DnsSolver | undefined;
  /** Resolves once every replica answers these challenges. */
  confirm(tokens: string[], signal: AbortSignal): Promise<void>;
}

interface Proof {
  authorization: Authorization;
  challenge: Authorization["challenges"][number];
  keyAuthorization: string;
}

/** Takes a certificate through RFC 8555 §7.4, from wherever the saved state left off. */
export class Ordering {
  readonly #context: OrderContext;
  readonly #secret: CertificateSecret;
  readonly #signal: AbortSignal;

  constructor(context: OrderContext, secret: CertificateSecret, signal: AbortSignal) {
    this.#context = context;
    this.#secret = secret;
    this.#signal = signal;
  }

  /** `replaces` is the identifier of the certificate that this one renews. */
  async run(replaces: string | undefined): Promise<void> {
    const { settings, authority } = this.#context;
    const { order: url, failures } = this.#secret.state;
    const resuming = url !== undefined && authority.owns(url) && this.#secret.pendingKey !== undefined;
    // The attempt is counted before it is made, so that a crash loop backs off like any failure.
    await this.#secret.save({
      failures: failures + 1,
      notBefore: Date.now() + retryDelay(failures + 1, settings.firstRetry),
    });
    const client = await authority.client();
    let order = resuming ? await client.getOrder({ url } as Order) : await this.#create(client, replaces);

    if (order.status === "pending") order = await this.#prove(client, order);
    const key = this.#secret.pendingKey as Buffer;
    if (order.status === "ready") {
      const [, request] = await acme.crypto.createCsr({ altNames: order.identifiers.map(({ value }) => value) }, key);
      order = await client.finalizeOrder(order, request);
    }
    order = await this.#waitWhile(client, order, "processing");
    if (order.status !== "valid") throw await verdictOn(client, order);

    const done = {
      failures: 0,
      problem: undefined,
      order: undefined,
      challenges: undefined,
      issuedBy: settings.directory,
    };
    const data = { "tls.crt": await client.getCertificate(order), "tls.key": key };
    // A pause even after success, in case the CA asks for renewal at once.
    await this.#secret.save({ ...done, notBefore: Date.now() + settings.firstRetry }, data);
  }

  async #create(client: Client, replaces: string | undefined): Promise<Order> {
    const { profile, keyType } = this.#context.settings;
    const { hosts } = this.#secret.state;
    // CAs refuse a name that a wildcard of the same order covers.
    const identifiers = hosts
      .filter((host) => !hosts.includes(wildcardOf(host) ?? ""))
      .map((value) => ({ type: "dns", value }));
    const key = await (keyType === "rsa" ? acme.crypto.createPrivateRsaKey() : acme.crypto.createPrivateEcdsaKey());
    const create = (more: object): Promise<Order> => client.createOrder({ identifiers, ...{ profile, ...more } });
    const order = await create({ replaces }).catch((error) => {
      // The old certificate may be another account's, or already named by an order that failed.
      if (replaces && error instanceof AcmeProblem && error.type !== "rateLimited" && !error.retryAfter)
        return create({});
      throw error;
    });
    await this.#secret.save({ order: order.url, problem: undefined }, { [PENDING_KEY]: key });
    return order;
  }

  async #prove(client: Client, order: Order): Promise<Order> {
    const { dns, settings } = this.#context;
    const pending = (await client.getAuthorizations(order)).filter(({ status }) => status === "pending");
    const proofs = await Promise.all(pending.map((authorization) => this.#chooseProof(client, authorization)));
    const records = proofs
      .filter(({ challenge }) => challenge.type === "dns-01")
      .map(
        ({ authorization, keyAuthorization }) =>
          [`_acme-challenge.${authorization.identifier.value}`, keyAuthorization] as const,
      );
    try {
      for (const record of records) await dns?.present(...record);
      await this.#publish(proofs.filter(({ challenge }) => challenge.type !== "dns-01"));
      if (records.length > 0) await sleep(settings.dnsWait, undefined, { signal: this.#signal });
      for (const { challenge } of proofs) if (challenge.status === "pending") await client.completeChallenge(challenge);
      return await this.#waitWhile(client, order, "pending");
    } finally {
      // A successor that takes the order over needs the records to stay.
      if (!isHandOver(this.#signal)) await Promise.allSettled(records.map((record) => dns?.cleanUp(...record)));
    }
  }

  async #chooseProof(client: Client, authorization: Authorization): Promise<Proof> {
    const type = authorization.wildcard ? "dns-01" : this.#context.settings.challenge;
    const challenge = authorization.challenges.find((offered) => offered.type === type);
    if (!challenge)
      throw new AcmeProblem({
        type: "unsupported",
        detail: `the CA offers no ${type} for ${authorization.identifier.value}`,
      });
    return { authorization, challenge, keyAuthorization: await client.getChallengeKeyAuthorization(challenge) };
  }

  /** The Secret brings the challenges to every replica's table, like any other change. */
  async #publish(proofs: Proof[]): Promise<void> {
    if (proofs.length === 0) return;
    const challenges: AcmeChallenge[] = [];
    const keyPairs: Record<string, string> = {};
    for (const { authorization, challenge, keyAuthorization } of proofs) {
      const { type, token } = challenge as Pick<AcmeChallenge, "type" | "token">;
      challenges.push({ host: authorization.identifier.value, type, token, keyAuthorization });
      if (type !== "tls-alpn-01") continue;
      const pems = await acme.crypto.createAlpnCertificate(
        authorization,
        keyAuthorization,
        await acme.crypto.createPrivateEcdsaKey(),
      );
      keyPairs[ALPN_KEY_PAIR + token] = pems.join("\n");
    }
    await this.#secret.save({ challenges }, keyPairs);
    await this.#context.confirm(
      challenges.map(({ token }) => token),
      this.#signal,
    );
  }

  async #waitWhile(client: Client, order: Order, status: Order["status"]): Promise<Order> {
    const backoff = new Backoff(250, 10_000);
    let current = order;
    while (current.status === status) {
      await sleep(backoff.next(), undefined, { signal: this.#signal });
      current = await client.getOrder(current);
    }
    return current;
  }
}

/** Whether the work was stopped from outside, and not by its own deadline. */
export const isHandOver = (signal: AbortSignal): boolean => signal.aborted && signal.reason?.name !== "TimeoutError";

/** The CA's reason is usually on the challenge that failed. */
async function verdictOn(client: Client, order: Order): Promise<AcmeProblem> {
  const challenges = (await client.getAuthorizations(order)).flatMap(({ challenges }) => challenges);
  return new AcmeProblem(
    challenges.find(({ error }) => error)?.error ?? order.error ?? { detail: `the order is ${order.status}` },
  );
}

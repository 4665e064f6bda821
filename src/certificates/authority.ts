import type { X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { Agent } from "node:https";
import { AuthorityKeyIdentifierExtension, X509Certificate as ParsedCertificate } from "@peculiar/x509";
import acme, { type Client } from "acme-client";
import { MANAGED_BY } from "../api/acme-secret.ts";
import { dataOf } from "../api/core.ts";
import { messageOf } from "../telemetry/log.ts";
import { OperatorError } from "../telemetry/operator-error.ts";
import type { AcmeSettings } from "./settings.ts";
import type { Vault } from "./vault.ts";

/** The CA's own verdict (RFC 8555 §6.7), as opposed to a failure to reach it. */
export class AcmeProblem extends Error {
  readonly type: string;
  /** Milliseconds. */
  readonly retryAfter: number;

  constructor(document: unknown, retryAfter = 0) {
    const { type = "unknown", detail = "no detail" } = (document ?? {}) as { type?: string; detail?: string };
    const short = String(type).replace("urn:ietf:params:acme:error:", "");
    super(`${short}: ${detail}`);
    this.type = short;
    this.retryAfter = retryAfter;
  }
}

export interface RenewalWindow {
  start: number;
  end: number;
  /** When to ask again, in milliseconds; zero if the CA did not say. */
  retryAfter: number;
}

const REQUEST_TIMEOUT = 30_000;
const ACCOUNT_KEY = "account.key";

function parseRetryAfter(value: unknown): number {
  return Math.max(/^\d+$/.test(String(value)) ? Number(value) * 1000 : Date.parse(String(value)) - Date.now(), 0) || 0;
}

/** acme-client would wait for ever, sleep through any Retry-After, and drop a problem's type. All its clients share one axios. */
function configureHttp(caFile: string | undefined): void {
  const { defaults, interceptors } = acme.axios;
  const { acmeSettings } = defaults as unknown as { acmeSettings: { retryMaxAttempts: number } };
  acmeSettings.retryMaxAttempts = 0;
  defaults.timeout = REQUEST_TIMEOUT;
  try {
    defaults.httpsAgent = new Agent({ keepAlive: true, ca: caFile && readFileSync(caFile) });
  } catch (error) {
    throw new OperatorError(`cannot read --acme-ca-file: ${messageOf(error)}`);
  }
  interceptors.request.use((config) => Object.assign(config, { retryValidateStatus: null }));
  interceptors.response.use(
    (response) => {
      const { status, data, headers } = response;
      const problem = new AcmeProblem(
        data?.type ? data : { type: `HTTP ${status}` },
        parseRetryAfter(headers["retry-after"]),
      );
      // acme-client sends the request again itself after a bad nonce.
      if (status >= 400 && problem.type !== "badNonce") throw problem;
      return response;
    },
    // Without a response, acme-client's own interceptor fails on reading one.
    (error) => Promise.reject(error instanceof TypeError ? new Error("the CA cannot be reached") : error),
  );
}

/** The certificate authority, and our account with it. */
export class Authority {
  readonly #settings: AcmeSettings;
  readonly #vault: Vault;
  #client: Promise<Client> | undefined;
  #renewalInfoUrl: Promise<string | undefined> | undefined;

  constructor(settings: AcmeSettings, vault: Vault) {
    this.#settings = settings;
    this.#vault = vault;
    configureHttp(settings.caFile);
  }

  /** Registers on first use. The CA knows an account by its key, so registering again finds the same one. */
  client(): Promise<Client> {
    this.#client ??= this.#register().catch((error) => {
      this.forgetAccount();
      throw error;
    });
    return this.#client;
  }

  forgetAccount(): void {
    this.#client = undefined;
  }

  /** Whether `url` is the CA's. An order's URL comes from a Secret, which a tenant can edit. */
  owns(url: string): boolean {
    return URL.parse(url)?.origin === new URL(this.#settings.directory).origin;
  }

  /** When the CA would like the certificate renewed (RFC 9773), if it says. */
  async renewalWindow(certificate: X509Certificate): Promise<RenewalWindow | undefined> {
    this.#renewalInfoUrl ??= acme.axios
      .get(this.#settings.directory)
      .then(({ data }) => data.renewalInfo as string | undefined);
    const base = await this.#renewalInfoUrl.catch((error) => {
      this.#renewalInfoUrl = undefined;
      throw error;
    });
    const id = certificateId(certificate);
    if (base === undefined || id === undefined) return undefined;
    const { data, headers } = await acme.axios.get(`${base.replace(/\/$/, "")}/${id}`);
    const [start, end] = [Date.parse(data?.suggestedWindow?.start), Date.parse(data?.suggestedWindow?.end)];
    return start < end ? { start, end, retryAfter: parseRetryAfter(headers["retry-after"]) } : undefined;
  }

  async #register(): Promise<Client> {
    const { directory: directoryUrl, email, externalAccount: externalAccountBinding } = this.#settings;
    const client = new acme.Client({ directoryUrl, accountKey: await this.#accountKey(), externalAccountBinding });
    await client.createAccount({ termsOfServiceAgreed: true, contact: [`mailto:${email}`] });
    return client;
  }

  async #accountKey(): Promise<Buffer> {
    const { namespace, name } = this.#vault.account;
    const secret =
      (await this.#vault.read(this.#vault.account)) ??
      (await this.#vault.write({
        kind: "Secret",
        type: "Opaque",
        metadata: { namespace, name, labels: MANAGED_BY },
        data: { [ACCOUNT_KEY]: (await acme.crypto.createPrivateEcdsaKey()).toString("base64") },
      }));
    const key = dataOf(secret, ACCOUNT_KEY);
    if (!key) throw new Error(`Secret ${namespace}/${name} has no ${ACCOUNT_KEY}`);
    return key;
  }
}

/** RFC 9773 §4.1: the issuer's key identifier, and the serial number as DER writes it. */
export function certificateId({ raw, serialNumber }: X509Certificate): string | undefined {
  const keyId = new ParsedCertificate(raw).getExtension(AuthorityKeyIdentifierExtension)?.keyId;
  const serial = /^[89a-f]/i.test(serialNumber) ? `00${serialNumber}` : serialNumber;
  return keyId && [keyId, serial].map((hex) => Buffer.from(hex, "hex").toString("base64url")).join(".");
}

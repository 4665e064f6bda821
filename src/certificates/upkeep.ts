import { acmeStateOf, isManaged } from "../api/acme-secret.ts";
import type { Identity } from "../api/objects.ts";
import { type Logger, messageOf } from "../telemetry/log.ts";
import { covers, keyPairOf } from "../translate/key-pair.ts";
import { AcmeProblem, certificateId } from "./authority.ts";
import { CertificateSecret } from "./certificate-secret.ts";
import { isHandOver, type OrderContext, Ordering } from "./order.ts";
import { renewalTime, retryDelay } from "./renewal.ts";
import type { Vault } from "./vault.ts";

export interface UpkeepContext extends OrderContext {
  readonly vault: Vault;
  readonly log: Logger;
  onResult(result: "issued" | "failed"): void;
}

const HOUR = 3_600_000;
/** RFC 9773 §4.3 has clients ask about this often when the CA does not say. */
const RECHECK = 6 * HOUR;
const ORDER_TIMEOUT = HOUR / 6;
const LONGEST_RETRY_AFTER = 8 * 24 * HOUR;
const MAX_PROBLEM_LENGTH = 1000;

/** Orders the certificate if it is missing, wrong or due. Gives the time at which to look again. */
export async function keepUp(
  context: UpkeepContext,
  identity: Identity<"Secret">,
  hosts: string[],
  stop: AbortSignal,
): Promise<number> {
  const { settings, authority, vault } = context;
  const existing = await vault.read(identity);
  if (existing && !isManaged(existing)) return Date.now() + RECHECK;
  const secret = new CertificateSecret(vault, identity, existing, { directory: settings.directory, hosts });
  const { order, problem, notBefore, issuedBy } = secret.state;

  const keyPair = existing && keyPairOf(existing);
  const current =
    typeof keyPair === "object" && issuedBy === settings.directory && hosts.every((host) => covers(keyPair, host))
      ? keyPair.leaf
      : undefined;
  const window =
    current &&
    (await authority
      .renewalWindow(current)
      .catch(
        (error) =>
          void context.log.warn(
            { secret: `${identity.namespace}/${identity.name}`, problem: messageOf(error) },
            "the CA gave no renewal window, so the lifetime decides",
          ),
      ));
  if (current && order === undefined) {
    const due = renewalTime(current, window, settings.renewDaysBefore);
    if (Date.now() < due) {
      // The hosts have gone back to those of the certificate, so what failed for others no longer matters.
      if (acmeStateOf(existing)?.problem) await secret.save({ problem: undefined });
      return Math.min(
        due,
        Date.now() + Math.min(Math.max(window?.retryAfter || RECHECK, settings.firstRetry), 4 * RECHECK),
      );
    }
  }
  // Taking over an order that was going well places no new one, so it need not wait.
  if (Date.now() < notBefore && (order === undefined || problem !== undefined)) return notBefore;

  const signal = AbortSignal.any([stop, AbortSignal.timeout(ORDER_TIMEOUT + settings.dnsWait)]);
  const fields = { secret: `${identity.namespace}/${identity.name}`, hosts };
  context.log.info(fields, "ordering a certificate");
  try {
    await new Ordering(context, secret, signal).run(current && window && certificateId(current));
    context.log.info(fields, "a certificate was issued");
    context.onResult("issued");
  } catch (error) {
    if (isHandOver(signal)) return Date.now();
    context.log.error({ ...fields, problem: messageOf(error) }, "ordering a certificate failed");
    context.onResult("failed");
    await recordFailure(context, secret, error, signal.aborted);
  }
  return Date.now();
}

async function recordFailure(
  { authority, settings }: UpkeepContext,
  secret: CertificateSecret,
  error: unknown,
  timedOut: boolean,
): Promise<void> {
  const verdict = error instanceof AcmeProblem ? error : undefined;
  if (verdict?.type === "accountDoesNotExist") authority.forgetAccount();
  // An order that failed only on the way to the CA is taken up again, since it may be nearly done.
  const spent =
    timedOut || (verdict !== undefined && verdict.retryAfter === 0 && !/^(?:serverInternal|HTTP 5)/.test(verdict.type));
  await secret.save({
    problem: (timedOut ? "the order took too long" : messageOf(error)).slice(0, MAX_PROBLEM_LENGTH),
    notBefore:
      Date.now() +
      Math.max(
        retryDelay(secret.state.failures, settings.firstRetry),
        Math.min(verdict?.retryAfter ?? 0, LONGEST_RETRY_AFTER),
      ),
    challenges: undefined,
    ...(spent && { order: undefined }),
  });
}

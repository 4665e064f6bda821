import { request } from "undici";
import type { AcmeSettings } from "../settings.ts";
import type { DnsSolver } from "./solver.ts";

const TIMEOUT = 60_000;

/** Has the operator's own service edit DNS: `POST /present` and `POST /cleanup`, each with `{"fqdn", "value"}`. */
export function webhookSolver({ url, token }: NonNullable<AcmeSettings["webhook"]>): DnsSolver {
  const post =
    (action: string) =>
    async (name: string, value: string): Promise<void> => {
      const { statusCode, body } = await request(`${url.replace(/\/$/, "")}/${action}`, {
        method: "POST",
        headers: { "content-type": "application/json", ...(token && { authorization: `Bearer ${token}` }) },
        body: JSON.stringify({ fqdn: `${name}.`, value }),
        signal: AbortSignal.timeout(TIMEOUT),
      });
      await body.dump();
      if (statusCode >= 300) throw new Error(`the DNS webhook answered ${action} for ${name} with ${statusCode}`);
    };
  return { present: post("present"), cleanUp: post("cleanup") };
}

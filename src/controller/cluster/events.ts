import { hash } from "node:crypto";
import { CONTROLLER_NAME } from "../../api/classes.ts";
import { type Diagnostic, describe } from "../../api/diagnostic.ts";
import { KINDS } from "../../api/objects.ts";
import type { Subject } from "../../translate/intent.ts";
import { toSeconds } from "./conditions.ts";
import type { Writer } from "./write-queue.ts";

/** The API server forgets an Event after an hour by default, so one that still holds is renewed at this age. */
export const EVENT_RENEWAL = 20 * 60_000;

/** Records a diagnostic as an Event. Its name follows from its words, so a new leader does not repeat it. */
export async function recordEvent(writer: Writer, { kind, metadata }: Subject, diagnostic: Diagnostic): Promise<void> {
  const { namespace, name: subject, uid } = metadata;
  const message = describe(diagnostic);
  const name = `${subject.slice(0, 200).replace(/[.-]+$/, "")}.${hash("sha256", `${uid} ${message}`).slice(0, 16)}`;
  const events = { apiVersion: "v1", resource: "events", namespace };
  const now = toSeconds(new Date());

  const existing = await writer.find<{ count?: number; lastTimestamp?: string }>({ ...events, name });
  if (existing) {
    const { count = 1, lastTimestamp = "" } = existing;
    if (Date.now() - Date.parse(lastTimestamp) < EVENT_RENEWAL) return;
    return writer.write("patch", { ...events, name }, { count: count + 1, lastTimestamp: now });
  }
  return writer.write("create", events, {
    metadata: { name, namespace },
    involvedObject: { apiVersion: KINDS[kind].apiVersion, kind, namespace, name: subject, uid },
    type: ["Issuing", "Advice"].includes(diagnostic.reason) ? "Normal" : "Warning",
    reason: diagnostic.reason,
    message,
    source: { component: "lintel" },
    reportingComponent: CONTROLLER_NAME,
    count: 1,
    firstTimestamp: now,
    lastTimestamp: now,
  });
}

import type { Socket } from "node:net";
import { readLines } from "../network/lines.ts";
import type { Sample } from "../telemetry/catalog.ts";
import type { EncodedDelta } from "./delta.ts";

/** Raised whenever a data plane of the version before would misread the table. */
export const TABLE_VERSION = 2;

/** What the controller sends, one JSON text per line: a snapshot on connecting, then deltas. */
export type ControllerMessage =
  | { type: "snapshot"; version: number; delta: EncodedDelta }
  | { type: "delta"; delta: EncodedDelta }
  /** Asks to hear back once everything sent so far is live. */
  | { type: "sync"; id: number }
  | { type: "answer"; id: number; value: unknown };

export type DataPlaneMessage =
  | { type: "synced"; id: number }
  | { type: keyof Answers; id: number; question?: unknown }
  /** These Deployments, which scale from zero, are in use. */
  | { type: "use"; targets: string[] };

/** What the data plane can ask the controller, for its admin port. */
export interface Answers {
  samples(): Sample[];
  overview(): Overview;
  edit(edit: Edit): Promise<EditOutcome>;
}

export interface Edit {
  kind: string;
  namespace: string;
  name: string;
  /** The manifest in base64. Absent: delete the object. */
  content?: string | undefined;
}

export interface EditOutcome {
  status: number;
  messages: string[];
}

export interface Overview {
  diagnostics: Record<"kind" | "namespace" | "name" | "severity" | "field" | "reason" | "message", string>[];
  certificates: Record<"host" | "namespace" | "secretName" | "issuer" | "notAfter", string>[];
}

export function encodeMessage(message: ControllerMessage | DataPlaneMessage): string {
  return `${JSON.stringify(message)}\n`;
}

export async function* readMessages<Message>(socket: Socket): AsyncGenerator<Message> {
  for await (const line of readLines(socket)) yield JSON.parse(line) as Message;
}

import type { Socket } from "node:net";
import { readLines } from "../network/lines.ts";
import type { EncodedDelta } from "./delta.ts";

/** Raised whenever a data plane of the version before would misread the table. */
export const TABLE_VERSION = 1;

/** What the controller sends, one JSON text per line: a snapshot on connecting, then deltas. */
export type ControllerMessage =
  { type: "snapshot"; version: number; delta: EncodedDelta } | { type: "delta"; delta: EncodedDelta };

export function encodeMessage(message: ControllerMessage): string {
  return `${JSON.stringify(message)}\n`;
}

export async function* readMessages<Message>(socket: Socket): AsyncGenerator<Message> {
  for await (const line of readLines(socket)) yield JSON.parse(line) as Message;
}

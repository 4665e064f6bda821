import { hash, timingSafeEqual } from "node:crypto";
import type { IncomingMessage } from "node:http";
import type { Edit, EditOutcome } from "../../table/protocol.ts";
import type { Page } from "./page.ts";

export const OBJECTS_PATH = /^\/api\/objects\/([^/]+)\/([^/]+)\/([^/]+)$/;
const MAX_BODY_SIZE = 1024 * 1024;

export interface ObjectsApi {
  token: string;
  /** Undefined if the controller is away. */
  edit(edit: Edit): Promise<EditOutcome | undefined>;
}

const digest = (text: string): Buffer => hash("sha256", text, "buffer");

async function bodyOf(request: IncomingMessage): Promise<Buffer | undefined> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size <= MAX_BODY_SIZE) chunks.push(chunk);
  }
  return size <= MAX_BODY_SIZE ? Buffer.concat(chunks) : undefined;
}

/** PUT and DELETE of one object in the directory. The controller checks and writes it. */
export async function editObject(request: IncomingMessage, pathname: string, api: ObjectsApi): Promise<Page> {
  const [, given = ""] = /^bearer +(.+)$/i.exec(request.headers.authorization ?? "") ?? [];
  if (!timingSafeEqual(digest(given), digest(api.token)))
    return { status: 401, body: "send --admin-token as Authorization: Bearer\n" };
  if (request.method !== "PUT" && request.method !== "DELETE") return { status: 405, body: "use PUT or DELETE\n" };
  const body = await bodyOf(request);
  if (!body) return { status: 413, body: "an object may have 1 MiB at most\n" };

  const [, kind = "", namespace = "", name = ""] = OBJECTS_PATH.exec(pathname) ?? [];
  const outcome = await api.edit({
    kind,
    namespace,
    name,
    content: request.method === "PUT" ? body.toString("base64") : undefined,
  });
  if (!outcome) return { status: 503, body: "the controller is not answering\n" };
  return {
    status: outcome.status,
    type: "application/json",
    body: `${JSON.stringify({ messages: outcome.messages }, null, 1)}\n`,
  };
}

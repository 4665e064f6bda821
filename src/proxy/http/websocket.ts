import { hash, randomBytes } from "node:crypto";

// HTTP/2 drops the key and its answer from the handshake (RFC 8441 §5), so whichever side
// of the proxy speaks HTTP/1.1 has them supplied here.

const HANDSHAKE_GUID = "258EAFA5-E914-47DA-95CA-C5AB0DC85B11";

export function newWebSocketKey(): string {
  return randomBytes(16).toString("base64");
}

export function webSocketAccept(key: string): string {
  return hash("sha1", key + HANDSHAKE_GUID, "base64");
}

export function isWebSocket(upgrade: string | undefined): boolean {
  return upgrade?.toLowerCase().includes("websocket") ?? false;
}

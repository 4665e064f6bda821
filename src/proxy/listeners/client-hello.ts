import type { Reader } from "./peek.ts";

export interface ClientHello {
  serverName?: string;
  protocols: string[];
}

const HANDSHAKE_RECORD = 22;
const CLIENT_HELLO = 1;
const RECORD_HEADER = 5;
const MESSAGE_HEADER = 4;
const SERVER_NAME = 0;
const ALPN = 16;
/** Real hellos are under 4 KiB even with post-quantum key shares. */
const MAX_BYTES = 32 * 1024;
const MAX_RECORDS = 64;

const INVALID = { value: "invalid", consumed: 0 } as const;

/** Reads the names that a TLS client asks for (RFC 8446 §4.1.2), and consumes nothing. */
export const readClientHello: Reader<ClientHello | "invalid"> = (bytes) => {
  // One message may be spread over several records (RFC 8446 §5.1).
  let message: Buffer = Buffer.alloc(0);
  for (let offset = 0, records = 0; records < MAX_RECORDS; records++) {
    if (offset < bytes.length && bytes[offset] !== HANDSHAKE_RECORD) return INVALID;
    if (bytes.length < offset + RECORD_HEADER) return undefined;
    const end = offset + RECORD_HEADER + bytes.readUInt16BE(offset + 3);
    if (end > MAX_BYTES) return INVALID;
    if (bytes.length < end) return undefined;
    message = Buffer.concat([message, bytes.subarray(offset + RECORD_HEADER, end)]);
    if (message.length >= MESSAGE_HEADER && message.length >= MESSAGE_HEADER + message.readUIntBE(1, 3)) {
      return parse(message);
    }
    offset = end;
  }
  return INVALID;
};

function parse(message: Buffer): ReturnType<typeof readClientHello> {
  if (message[0] !== CLIENT_HELLO) return INVALID;
  try {
    const body = new Cursor(message.subarray(1)).vector(3);
    body.take(2 + 32); // version and random
    for (const lengthBytes of [1, 2, 1]) body.vector(lengthBytes); // session, ciphers, compression
    return { value: body.done ? { protocols: [] } : readExtensions(body.vector(2)), consumed: 0 };
  } catch {
    return INVALID;
  }
}

function readExtensions(extensions: Cursor): ClientHello {
  const hello: ClientHello = { protocols: [] };
  while (!extensions.done) {
    const type = extensions.take(2).readUInt16BE();
    const data = extensions.vector(2);
    if (type === SERVER_NAME) {
      const names = data.vector(2);
      names.take(1); // the name's type; host_name is the only one
      hello.serverName = names.vector(2).text();
    } else if (type === ALPN) {
      for (const names = data.vector(2); !names.done; ) hello.protocols.push(names.vector(1).text());
    }
  }
  return hello;
}

/** Steps through TLS's length-prefixed fields, and throws rather than read past one. */
class Cursor {
  #rest: Buffer;

  constructor(bytes: Buffer) {
    this.#rest = bytes;
  }

  get done(): boolean {
    return this.#rest.length === 0;
  }

  take(length: number): Buffer {
    if (length > this.#rest.length) throw new RangeError("truncated field");
    const taken = this.#rest.subarray(0, length);
    this.#rest = this.#rest.subarray(length);
    return taken;
  }

  vector(lengthBytes: number): Cursor {
    return new Cursor(this.take(this.take(lengthBytes).readUIntBE(0, lengthBytes)));
  }

  text(): string {
    return this.#rest.toString("latin1");
  }
}

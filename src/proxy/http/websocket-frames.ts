export interface FrameHeader {
  readonly final: boolean;
  readonly isControl: boolean;
  readonly payloadLength: number;
}

const NOTHING = Buffer.alloc(0);

/** Follows the frames of one direction of a WebSocket (RFC 6455 §5.2), without reading their payloads. */
export class FrameScanner {
  /** The start of a header, held back until it can be judged. */
  #held: Buffer = NOTHING;
  #remaining = 0;

  /** Gives the bytes that may pass: all of them, or those before the first frame that `admit` refuses. */
  scan(chunk: Buffer, admit: (header: FrameHeader) => boolean): { passed: Buffer; refused: boolean } {
    const bytes = this.#held.length > 0 ? Buffer.concat([this.#held, chunk]) : chunk;
    let offset = 0;
    let refused = false;
    for (;;) {
      const skipped = Math.min(this.#remaining, bytes.length - offset);
      offset += skipped;
      this.#remaining -= skipped;
      const frame = offset < bytes.length ? readHeader(bytes.subarray(offset)) : undefined;
      refused = frame !== undefined && !admit(frame);
      if (!frame || refused) break;
      this.#remaining = frame.headerLength + frame.payloadLength;
    }
    const isWhole = offset === bytes.length;
    this.#held = refused || isWhole ? NOTHING : Buffer.from(bytes.subarray(offset));
    return { passed: isWhole ? bytes : bytes.subarray(0, offset), refused };
  }

  /** The bytes that the last admitted frame still lacks. */
  get remaining(): number {
    return this.#remaining;
  }

  get withinHeader(): boolean {
    return this.#held.length > 0;
  }
}

function readHeader(bytes: Buffer): (FrameHeader & { headerLength: number }) | undefined {
  const first = bytes[0] ?? 0;
  const second = bytes[1] ?? 0;
  const short = second & 0x7f;
  const lengthBytes = short === 127 ? 8 : short === 126 ? 2 : 0;
  if (bytes.length < 2 + lengthBytes) return undefined;
  const payloadLength =
    lengthBytes === 8 ? Number(bytes.readBigUInt64BE(2)) : lengthBytes === 2 ? bytes.readUInt16BE(2) : short;
  return {
    final: first >= 0x80,
    isControl: (first & 0x08) !== 0,
    payloadLength,
    headerLength: 2 + lengthBytes + (second & 0x80 ? 4 : 0),
  };
}

/** A client's frames are masked; a key of zeros leaves the payload as it is. */
export function closeFrame(code: number, masked: boolean): Buffer {
  return Buffer.from([0x88, ...(masked ? [0x82, 0, 0, 0, 0] : [0x02]), code >> 8, code & 0xff]);
}

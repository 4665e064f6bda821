import { randomBytes } from "node:crypto";

const LENGTH = 36;
const BATCH = 128;
const [DASH, VERSION] = Buffer.from("-4");
const VARIANTS = Buffer.from("89ab");

let ids = "";
let offset = 0;

function newBatch(): string {
  const random = randomBytes((BATCH * LENGTH) / 2);
  const text = Buffer.from(random.toString("hex"), "latin1");
  for (let start = 0; start < text.length; start += LENGTH) {
    text[start + 8] = text[start + 13] = text[start + 18] = text[start + 23] = DASH as number;
    text[start + 14] = VERSION as number;
    text[start + 19] = VARIANTS[(random[start / 2 + 9] as number) & 3] as number;
  }
  return text.toString("latin1");
}

/** A version 4 UUID. `randomUUID` gives one in twenty pieces, and joining those took 5% of a busy worker. */
export function newRequestId(): string {
  if (offset === ids.length) [ids, offset] = [newBatch(), 0];
  offset += LENGTH;
  return ids.slice(offset - LENGTH, offset);
}

import { BYTE_TARGETS } from "./byte-targets.ts";
import { SPLIT_STREAMS } from "./differential.ts";
import { TEXT_TARGETS } from "./text-targets.ts";

export const TARGETS = { "HTTP/1.1, split at every byte": SPLIT_STREAMS, ...BYTE_TARGETS, ...TEXT_TARGETS };

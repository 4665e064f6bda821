export interface Batched {
  writeNow(): void;
}

let batch: Batched[] = [];

function writeBatch(): void {
  const due = batch;
  batch = [];
  for (const member of due) member.writeNow();
}

/**
 * Puts a write off until this turn of the event loop has read all that it can. Waking a sleeping peer
 * costs more than the write itself, and one that gets its writes in a row is woken once.
 */
export function writeSoon(member: Batched): void {
  if (batch.push(member) === 1) setImmediate(writeBatch);
}

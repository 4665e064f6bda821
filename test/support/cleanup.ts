const pending = [];

/** Registers the undoing of something that a test or a benchmark has started. */
export function defer(undo) {
  pending.push(undo);
}

export async function cleanUp() {
  while (pending.length > 0) await pending.pop()();
}

/**
 * Takes items in turn by weight, interleaved rather than in runs: each turn credits every item
 * with its weight, and the richest pays the total. `items` is not empty.
 */
export function weightedTurns<Item extends { readonly weight: number }>(items: readonly Item[]): () => Item {
  const [only] = items;
  if (only && items.length === 1) return () => only;
  const total = items.reduce((sum, { weight }) => sum + weight, 0);
  // A random start keeps the shares fair when rules are recompiled more often than they are used.
  const accounts = items.map((item) => ({ item, credit: 0 }));
  const next = (): Item => {
    for (const account of accounts) account.credit += account.item.weight;
    const richest = accounts.reduce((best, account) => (account.credit > best.credit ? account : best));
    richest.credit -= total;
    return richest.item;
  };
  let started = false;
  return () => {
    if (!started) for (let skips = Math.floor(Math.random() * Math.min(total, 1000)); skips > 0; skips--) next();
    started = true;
    return next();
  };
}

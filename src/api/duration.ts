const UNITS = { d: 86_400_000, h: 3_600_000, m: 60_000, s: 1_000, ms: 1 } as const;

export const DURATION = /^([0-9]{1,6}(ms|s|m|h|d)){1,4}$/;
export const DURATION_HINT = "must be a duration such as 500ms, 30s, 5m or 1h30m";

/** Node's timers hold no more than about 24.8 days. */
export const LONGEST_TIMER = 24 * UNITS.d;

/** The milliseconds in text that matches `DURATION`. */
export function parseDuration(text: string): number {
  const parts = [...text.matchAll(/(\d+)(ms|s|m|h|d)/g)];
  return parts.reduce((sum, [, count, unit]) => sum + Number(count) * UNITS[unit as keyof typeof UNITS], 0);
}

export function formatDuration(milliseconds: number): string {
  const [unit, size] = Object.entries(UNITS).find(([, size]) => milliseconds % size === 0) ?? ["ms", 1];
  return `${milliseconds / size}${unit}`;
}

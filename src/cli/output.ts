/** A manifest may hold characters that a terminal would obey. */
export const withoutControls = (line: string): string => line.replace(/\p{Cc}/gu, "\uFFFD");

/** For commands whose watches would keep the process alive. */
export function printAndExit(text: string, code: number): void {
  process.stdout.write(`${text}\n`, () => process.exit(code));
}

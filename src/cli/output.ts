/** For commands whose watches would keep the process alive. */
export function printAndExit(text: string, code: number): void {
  process.stdout.write(`${text}\n`, () => process.exit(code));
}

/** Publishes and withdraws the TXT records of DNS-01. `name` has no trailing dot. */
export interface DnsSolver {
  present(name: string, value: string): Promise<void>;
  cleanUp(name: string, value: string): Promise<void>;
}

export interface Page {
  status?: number;
  type?: string;
  body: string;
}

/** The caller's mistake, answered with 400. */
export class BadQuery extends Error {}

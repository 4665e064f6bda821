/** A manifest or a request may hold characters that a terminal would obey. */
export const withoutControls = (line: string): string => line.replace(/\p{Cc}/gu, "\uFFFD");

/** A failure that whoever started Lintel can mend. It is shown as one line, without a stack. */
export class OperatorError extends Error {}

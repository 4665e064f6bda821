/** Pairs questions to another process with their answers. */
export class Pending<Answer> {
  readonly #awaited = new Map<number, (answer: Answer | undefined) => void>();
  #lastId = 0;

  /** Gives undefined if no answer comes within `timeout`. */
  ask(send: (id: number) => void, timeout?: number): Promise<Answer | undefined> {
    const id = ++this.#lastId;
    const timer = timeout === undefined ? undefined : setTimeout(() => this.answer(id, undefined), timeout);
    const answered = new Promise<Answer | undefined>((resolve) => this.#awaited.set(id, resolve));
    send(id);
    return answered.finally(() => clearTimeout(timer));
  }

  answer(id: number, answer: Answer | undefined): void {
    this.#awaited.get(id)?.(answer);
    this.#awaited.delete(id);
  }

  /** The other process has gone. */
  abandon(): void {
    for (const id of this.#awaited.keys()) this.answer(id, undefined);
  }
}

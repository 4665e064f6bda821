export const UNLISTED = -1;

export interface Listed {
  /** Its place in the roster, which alone may write this. */
  slot: number;
}

/**
 * A set that every request joins and leaves. A `Set` links each outgrown table to the next, so once one of
 * them is old, all that follow and their members outlive the young generation.
 */
export class Roster<Member extends Listed> {
  readonly #members: Member[] = [];

  get members(): readonly Member[] {
    return this.#members;
  }

  add(member: Member): void {
    if (member.slot === UNLISTED) member.slot = this.#members.push(member) - 1;
  }

  delete(member: Member): void {
    if (member.slot === UNLISTED) return;
    const last = this.#members.pop() as Member;
    if (last !== member) {
      this.#members[member.slot] = last;
      last.slot = member.slot;
    }
    member.slot = UNLISTED;
  }
}

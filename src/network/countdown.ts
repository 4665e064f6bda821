import { type Listed, Roster, UNLISTED } from "./roster.ts";

/** Something that can be timed by `Countdowns`. */
export interface Timed {
  onTimeout(): void;
}

/**
 * Timers that are started and restarted far more often than they fire, as on every request. Each is
 * a count of ticks, so restarting one is an assignment. It fires up to a tick late, and never early.
 */
export class Countdowns {
  readonly tick: number;
  readonly running = new Roster<Countdown>();
  #interval: NodeJS.Timeout | undefined;

  constructor(tick: number) {
    this.tick = tick;
  }

  add(countdown: Countdown): void {
    this.#interval ??= setInterval(() => this.#advance(), this.tick).unref();
    this.running.add(countdown);
  }

  #advance(): void {
    const due = this.running.members.filter((countdown) => --countdown.ticksLeft < 0);
    // One that fires may stop or restart another.
    for (const countdown of due) if (countdown.ticksLeft < 0) countdown.fire();
    if (this.running.members.length > 0) return;
    clearInterval(this.#interval);
    this.#interval = undefined;
  }
}

export class Countdown implements Listed {
  slot = UNLISTED;
  ticksLeft = 0;
  readonly #all: Countdowns;
  readonly #owner: Timed;
  #ticks = 0;

  constructor(all: Countdowns, owner: Timed) {
    this.#all = all;
    this.#owner = owner;
  }

  start(milliseconds: number): void {
    this.#ticks = this.ticksLeft = Math.ceil(milliseconds / this.#all.tick);
    this.#all.add(this);
  }

  /** Does nothing to one that is stopped. */
  restart(): void {
    this.ticksLeft = this.#ticks;
  }

  stop(): void {
    this.ticksLeft = 0;
    this.#all.running.delete(this);
  }

  fire(): void {
    this.stop();
    this.#owner.onTimeout();
  }
}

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
  readonly running: Countdown[] = [];
  #interval: NodeJS.Timeout | undefined;

  constructor(tick: number) {
    this.tick = tick;
  }

  add(countdown: Countdown): number {
    this.#interval ??= setInterval(() => this.#advance(), this.tick).unref();
    return this.running.push(countdown) - 1;
  }

  #advance(): void {
    const due = this.running.filter((countdown) => --countdown.ticksLeft < 0);
    // One that fires may stop or restart another.
    for (const countdown of due) if (countdown.ticksLeft < 0) countdown.fire();
    if (this.running.length > 0) return;
    clearInterval(this.#interval);
    this.#interval = undefined;
  }
}

const STOPPED = -1;

export class Countdown {
  ticksLeft = 0;
  readonly #all: Countdowns;
  readonly #owner: Timed;
  #ticks = 0;
  #slot = STOPPED;

  constructor(all: Countdowns, owner: Timed) {
    this.#all = all;
    this.#owner = owner;
  }

  start(milliseconds: number): void {
    this.#ticks = this.ticksLeft = Math.ceil(milliseconds / this.#all.tick);
    if (this.#slot === STOPPED) this.#slot = this.#all.add(this);
  }

  /** Does nothing to one that is stopped. */
  restart(): void {
    this.ticksLeft = this.#ticks;
  }

  stop(): void {
    this.ticksLeft = 0;
    if (this.#slot === STOPPED) return;
    const last = this.#all.running.pop() as Countdown;
    if (last !== this) {
      this.#all.running[this.#slot] = last;
      last.#slot = this.#slot;
    }
    this.#slot = STOPPED;
  }

  fire(): void {
    this.stop();
    this.#owner.onTimeout();
  }
}

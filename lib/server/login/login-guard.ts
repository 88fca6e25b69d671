import { isLoopback, networkOf } from '../addresses.js';

const LOOPBACK_DELAY_MS = 1000;
const MAX_TRACKED = 100_000;

export interface GuardLimits {
  maxFailures: number;
  windowMs: number;
  banMs: number;
}

/** Bans addresses that keep failing to log in. Loopback is only slowed, so that a wrong .env locks no developer out. */
export class LoginGuard {
  private readonly failures = new Map<string, number[]>();
  private readonly bans = new Map<string, number>();

  constructor(
    private readonly limits: GuardLimits,
    private readonly now: () => number = () => performance.now(),
  ) {}

  get bannedCount(): number {
    for (const [network, until] of this.bans) if (until <= this.now()) this.bans.delete(network);
    return this.bans.size;
  }

  isBanned(address: string): boolean {
    return (this.bans.get(networkOf(address)) ?? -Infinity) > this.now();
  }

  /** How long a login from this address has to wait. */
  delayMs(address: string): number {
    return isLoopback(address) && this.recent(networkOf(address)).length >= this.limits.maxFailures
      ? LOOPBACK_DELAY_MS
      : 0;
  }

  /** Tells whether this failure led to a ban. */
  failed(address: string): boolean {
    const network = networkOf(address);
    const times = [...this.recent(network), this.now()].slice(-this.limits.maxFailures);
    const bans = times.length >= this.limits.maxFailures && !isLoopback(address);
    this.failures.delete(network);
    if (bans) remember(this.bans, network, this.now() + this.limits.banMs);
    else remember(this.failures, network, times);
    return bans;
  }

  /** Elsewhere a success clears nothing, or one valid account would let its owner guess at the others. */
  succeeded(address: string): void {
    if (isLoopback(address)) this.failures.delete(networkOf(address));
  }

  private recent(network: string): number[] {
    return (this.failures.get(network) ?? []).filter((time) => this.now() - time < this.limits.windowMs);
  }
}

function remember<Value>(map: Map<string, Value>, key: string, value: Value): void {
  map.set(key, value);
  if (map.size > MAX_TRACKED) map.delete(map.keys().next().value ?? '');
}

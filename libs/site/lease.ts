import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '../logging/logger.js';
import { connectRedis, type RedisClient, whenReady } from '../redis/connection.js';
import { defineScript, type Script } from '../redis/script.js';
import type { RedisTarget } from '../redis/target.js';
import { STARTUP_WAIT_MS } from './store/persistence.js';
import { FORMAT_VERSION, NewerFormatError } from './store/records.js';
import type { Fence } from './store/redis-store.js';

const LEASE_MS = 1500;
const POLL_MS = 200;
/** After a break this long, the lease may have run out. */
const BREAK_MS = LEASE_MS - 2 * POLL_MS;
/** When Redis is back, or has lost the lease, the holder has this long to renew: it alone has the whole state. */
const DEFERENCE_MS = 2000;
/** After a pause of this process, steps wait at most this long for word that it still holds the lease. */
const DOUBT_MS = 1000;
/** How long the address of a process that has gone still counts as a relay's. */
const PARTNER_MEMORY_MS = 600_000;

/** Times are by Redis's clock. A token is at least the time, so that tokens keep growing if Redis is wiped. */
const CLAIM = `
local lease, partners = unpack(KEYS)
local mine, supersedes, lasts, attached = tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3]), ARGV[4]
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)

local v, token, expires, holderAttached = unpack(redis.call('HMGET', lease, 'v', 'token', 'expires', 'attached'))
v, token = tonumber(v) or 0, tonumber(token) or 0
if v > ${FORMAT_VERSION} then return {v, 0, 0, 0, {}} end

for i = 5, #ARGV do redis.call('ZADD', partners, now, ARGV[i]) end
redis.call('ZREMRANGEBYSCORE', partners, 0, now - ${PARTNER_MEMORY_MS})

local vacant = (tonumber(expires) or 0) <= now or (attached == '1' and holderAttached == '0')
if vacant and token == supersedes then mine = math.max(token + 1, now) end
local holds = mine > 0 and mine >= token
if holds then
  token = mine
  redis.call('HSET', lease, 'v', ${FORMAT_VERSION}, 'token', token, 'expires', now + lasts, 'attached', attached)
end
return {v, token, holds and 1 or 0, vacant and 1 or 0, redis.call('ZRANGE', partners, 0, 63)}
`;

/** `unleased` is on air without the lease, because Redis cannot be reached: two relays are safer than none. */
export const STANDBY_ROLES = ['holder', 'waiting', 'unleased'] as const;
export type StandbyRole = (typeof STANDBY_ROLES)[number];

interface LeaseState {
  token: number;
  /** This process does. */
  holds: boolean;
  vacant: boolean;
}

/** The network on which a site serves its users. */
export interface Network {
  /** The site can hear and transmit. */
  readonly isUp: boolean;
  /** This host has the site's address. A process that has takes the lease from one that has not. */
  readonly isAttached: boolean;
  readonly addresses: string[];
}

export interface LeaseOptions {
  target: RedisTarget;
  prefix: string;
  network: Network;
  log: Logger;
}

/** Decides which of the processes that share a relay's ID is on air. */
export class Lease extends EventEmitter<{ role: [role: StandbyRole] }> implements Fence {
  readonly #options: LeaseOptions;
  readonly #client: RedisClient;
  readonly #script: Script;
  readonly #closing = new AbortController();
  #role: StandbyRole = 'waiting';
  /** The latest that Redis has shown, whoever holds it. */
  #token = 0;
  #partners = new Set<string>();
  #answeredAt = Number.NEGATIVE_INFINITY;
  #defersUntil = 0;
  #awakeAt = performance.now();
  #wokeAt = Number.NEGATIVE_INFINITY;
  #watch: NodeJS.Timeout | undefined;
  #polling: Promise<void> | undefined;

  constructor(options: LeaseOptions) {
    super();
    this.#options = options;
    this.#client = connectRedis(options.target.holding(options.prefix), 'commands', options.log);
    this.#script = defineScript(this.#client, 'claim', CLAIM);
  }

  get role(): StandbyRole {
    return this.#role;
  }

  get token(): number | undefined {
    return this.#role === 'holder' ? this.#token : undefined;
  }

  /** This process was paused for so long that another may have taken over, and Redis has yet to say. */
  get inDoubt(): boolean {
    const now = performance.now();
    if (now - this.#awakeAt > BREAK_MS) this.#wokeAt = now;
    this.#awakeAt = now;
    return this.#answeredAt < this.#wokeAt && now - this.#wokeAt < DOUBT_MS;
  }

  /** Whether another process of this relay sends from that address. */
  isPartner(address: string): boolean {
    return this.#partners.has(address);
  }

  /** Resolves once the first role is settled. */
  async open(): Promise<void> {
    await whenReady(this.#client, STARTUP_WAIT_MS);
    await this.#poll().catch((error: unknown) => {
      if (error instanceof NewerFormatError) throw error;
      this.#become('unleased');
    });
    if (this.#role === 'waiting') this.#options.log.info('Standing by: another process holds the lease');
    this.#watch = setInterval(() => this.#checkSilence(), POLL_MS);
    this.#polling = this.#keepPolling();
  }

  depose(): void {
    if (this.#role === 'holder') this.#become('waiting');
  }

  /** Lets a standby take over at once, so everything must have been saved first. */
  async close(): Promise<void> {
    this.#closing.abort();
    clearInterval(this.#watch);
    await this.#polling;
    if (this.#role === 'holder') await this.#claim({ lasts: 0 }).catch(() => {});
    this.#client.disconnect();
  }

  async #keepPolling(): Promise<void> {
    const { signal } = this.#closing;
    while (await sleep(POLL_MS, true, { signal }).catch(() => false)) {
      await this.#poll().catch((error: unknown) => this.#options.log.debug({ cause: String(error) }, 'No lease'));
    }
  }

  /** Apart from polling, since a frozen Redis keeps a poll waiting for longer than a lease lasts. */
  #checkSilence(): void {
    const isSilent = !this.inDoubt && performance.now() - this.#answeredAt > LEASE_MS;
    if (isSilent && this.#role === 'waiting') this.#become('unleased');
  }

  async #poll(): Promise<void> {
    const askedAt = performance.now();
    const mine = this.token;
    let lease = await this.#claim();
    const now = performance.now();
    const wasAway = this.#polling !== undefined && now - this.#answeredAt > BREAK_MS;
    if (wasAway || lease.token < this.#token) this.#defersUntil = now + DEFERENCE_MS;
    this.#answeredAt = askedAt;
    // A commit may have found a newer holder since this was asked.
    if (mine !== this.token) return;
    if (mine !== undefined && !lease.holds) this.depose();
    else if (!lease.holds && lease.vacant && now >= this.#defersUntil) {
      lease = await this.#claim({ supersedes: lease.token });
    }
    this.#token = lease.token;
    if (lease.holds) this.#become('holder');
    else if (!lease.vacant) this.#become('waiting');
  }

  /** Renews this process's own lease, or takes a vacant one whose token it names, or only looks. */
  async #claim({ supersedes = -1, lasts = LEASE_MS } = {}): Promise<LeaseState> {
    const { prefix, network } = this.#options;
    const own = network.addresses;
    const [version, token, holds, vacant, partners] = (await this.#script(
      // The key of the partners' addresses has the name that the first release gave it.
      [`${prefix}:lease`, `${prefix}:twins`],
      [this.token ?? 0, supersedes, lasts, Number(network.isAttached), ...own],
    )) as [number, number, number, number, Buffer[]];
    if (version > FORMAT_VERSION) throw new NewerFormatError(version);
    this.#partners = new Set(partners.map(String).filter((address) => !own.includes(address)));
    return { token, holds: holds === 1, vacant: vacant === 1 };
  }

  #become(role: StandbyRole): void {
    if (role === this.#role) return;
    const { log } = this.#options;
    this.#role = role;
    if (role === 'holder') log.info({ token: this.#token }, 'Holding the lease');
    if (role === 'waiting') log.warn('Standing down: another process holds the lease');
    if (role === 'unleased') log.warn('Going on air without the lease, because Redis cannot be reached');
    this.emit('role', role);
  }
}

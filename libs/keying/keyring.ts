import type { Keying, KeyOffer, Protection, SecurityFailure } from '../calls/private/protection.js';
import type { PrivateCall } from '../calls/private/state.js';
import { ConfigError } from '../config/user-file.js';
import { EXPIRY_CHECK_MS } from '../credentials/expiry.js';
import { Reloading } from '../credentials/reloading.js';
import type { Logger } from '../logging/logger.js';
import type { SrtpKeys } from '../media/srtp.js';
import { CS_ID, masterOf, unseal } from '../mikey/call-key.js';
import { flawIn } from '../mikey/exchange.js';
import type { GroupKey } from '../mikey/group-key.js';
import { type Identity, identityIn, type KeyMaterial, periodAt } from '../mikey/keys.js';
import { readIMessage } from '../mikey/message.js';
import { keyOrReason, recipientOf } from './delivered-key.js';
import { describeInvalidKeys, periodProblemOf, readKeyFile } from './key-file.js';
import { type JobOrigin, KeyThread } from './key-thread.js';

export const DEFAULT_CLOCK_SKEW_MS = 300_000;
const REFRESH_MS = 5000;
/** No address is empty, so this user's own jobs have a queue of their own. */
const OWN = '';

export interface KeyringOptions {
  keyFile: string;
  userId: string;
  /** How far a key message's timestamp may be from this clock, in milliseconds. */
  maxClockSkew: number;
  /** Milliseconds since 1970. The system clock by default. */
  utc?: () => number;
}

/** A key message that has passed every check which is cheap. */
export interface Inspected {
  keyId: number;
  /** When it will be refused as stale. */
  staleAt: number;
  open(origin: JobOrigin): Promise<Keying>;
}

/** One user's keys, as the key file now has them, and what is done with them. */
export class Keyring {
  readonly userId: string;
  readonly #options: KeyringOptions;
  readonly #utc: () => number;
  readonly #log: Logger;
  readonly #file: Reloading<KeyMaterial>;
  readonly #thread: KeyThread;
  #material: KeyMaterial;
  /** A reading of the file whose keys are not valid. */
  #refused: KeyMaterial | undefined;
  /** The periods that the thread is ready for. */
  #prepared = '';
  #timers: NodeJS.Timeout[] = [];

  /** Throws a ConfigError if the file cannot be read. */
  constructor(options: KeyringOptions, log: Logger) {
    const { keyFile, userId } = options;
    this.userId = userId;
    this.#options = options;
    this.#utc = options.utc ?? (() => Date.now());
    this.#log = log;
    this.#file = new Reloading([keyFile], () => readKeyFile(keyFile, userId), log);
    this.#material = this.#file.current;
    this.#thread = new KeyThread(log);
  }

  /** Resolves once a call can be keyed without delay. Throws a ConfigError if the keys for now are not valid. */
  async open(): Promise<void> {
    const problems = await this.#prepare(this.#material);
    if (!problems) throw new Error(`${this.#options.keyFile}: the key thread failed to check these keys`);
    if (problems.length > 0) throw new ConfigError(problems.join('\n'));
    this.#warn();
    this.#timers = [
      setInterval(() => void this.refresh(), REFRESH_MS),
      setInterval(() => this.#warn(), EXPIRY_CHECK_MS),
    ];
  }

  /** Takes up a changed file, and gets ready for a period that is about to begin. */
  async refresh(): Promise<void> {
    this.#file.refresh();
    const material = this.#file.current === this.#refused ? this.#material : this.#file.current;
    const isNew = material !== this.#material;
    if (!isNew && this.#periodsOf(material).join() === this.#prepared) return;
    const problems = await this.#prepare(material);
    if (!problems) return;
    const [problem] = problems;
    if (problem) this.#log.error({ problem }, isNew ? 'the last good keys stay in force' : 'protected calls will fail');
    if (isNew && problem) this.#refused = material;
    else if (isNew) this.#material = material;
    this.#warn();
  }

  /** 11.2.2.4.2.1 step 6 */
  async offer(calleeId: string, urgent: boolean): Promise<KeyOffer | 'noKeys' | 'overloaded'> {
    const now = this.#utc();
    const own = this.#identityAt(now);
    if (!own) return 'noKeys';
    return (await this.#thread.run({ source: OWN, urgent }, 'offer', own, calleeId, now)) ?? 'overloaded';
  }

  inspect(mikey: string, callerId: string): Inspected | SecurityFailure {
    const { maxClockSkew, userId: calleeId } = this.#options;
    const message = readIMessage(Buffer.from(mikey, 'base64'));
    if (!message) return 'malformed';
    if (Math.abs(message.time - this.#utc()) > maxClockSkew) return 'stale';
    const flaw = flawIn(message, { callerId, calleeId }, this.#material.kms);
    if (flaw) return flaw;
    const own = this.#identityAt(message.time);
    if (!own) return 'noKeys';
    return {
      keyId: message.keyId,
      staleAt: message.time + maxClockSkew,
      open: async (origin) =>
        (await this.#thread.run(origin, 'open', own, callerId, mikey)) ?? { securityFailure: 'overloaded' },
    };
  }

  /** It is another object whenever the file has changed. */
  get material(): KeyMaterial {
    return this.#material;
  }

  /** Answers with the key, or with why it cannot be opened. Undefined if the thread did not get to it. */
  async openGroupKey(mikey: string): Promise<GroupKey | string | undefined> {
    const own = recipientOf(mikey, this.#material);
    if (typeof own === 'string') return own;
    const opened = await this.#thread.run({ source: OWN, urgent: false }, 'openGroupKey', own, mikey);
    return opened && keyOrReason(opened);
  }

  /** Undefined if the file no longer has the keys that sealed the call's. */
  srtpKeysOf(protection: Protection, direction: PrivateCall['direction']): SrtpKeys | undefined {
    const key = unseal(protection, this.#material);
    const [own, peer] = direction === 'outgoing' ? [CS_ID.caller, CS_ID.callee] : [CS_ID.callee, CS_ID.caller];
    return key && { sending: masterOf(key, own), receiving: masterOf(key, peer), mki: key.keyId };
  }

  async close(): Promise<void> {
    this.#timers.forEach(clearInterval);
    await this.#thread.close();
  }

  #identityAt(time: number): Identity | undefined {
    return identityIn(this.#material, periodAt(time, this.#material.kms));
  }

  /** The present one, and those that a caller's clock may be in before the next refresh. */
  #periodsOf({ kms }: KeyMaterial): number[] {
    const reach = this.#options.maxClockSkew + 2 * REFRESH_MS;
    return [...new Set([0, reach, -reach].map((ms) => periodAt(this.#utc() + ms, kms)))];
  }

  /** Answers with what is wrong. Undefined if the thread did not get to it, and the next refresh must try again. */
  async #prepare(material: KeyMaterial): Promise<string[] | undefined> {
    const periods = this.#periodsOf(material);
    const problems: string[] = [];
    for (const own of periods.flatMap((periodNo) => identityIn(material, periodNo) ?? [])) {
      const invalid = await this.#thread.run({ source: OWN, urgent: true }, 'prepare', own);
      if (!invalid) return undefined;
      if (invalid.length > 0) problems.push(describeInvalidKeys(this.#options.keyFile, own.periodNo, invalid));
    }
    if (material === this.#material || problems.length === 0) this.#prepared = periods.join();
    return problems;
  }

  #warn(): void {
    const problem = periodProblemOf(this.#options.keyFile, this.#material, this.#utc());
    if (problem) this.#log[problem.invalid ? 'error' : 'warn'](problem.message);
  }
}

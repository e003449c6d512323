import type { Refusal, StartPrivateCall } from '../../../libs/api/monp/gateway/v1/commands.js';
import { type KeyOffer, SECURITY_FAILURES } from '../../../libs/calls/private/protection.js';
import { KeyGate } from '../../../libs/keying/gate.js';
import { Keyring } from '../../../libs/keying/keyring.js';
import { UsedKeys } from '../../../libs/keying/used-keys.js';
import type { Logger } from '../../../libs/logging/logger.js';
import type { Clock } from '../../../libs/site/clock.js';
import { refusal } from '../../../libs/site/refusal.js';
import { recordsOfKind, type StateRecord } from '../../../libs/site/store/records.js';
import type { RelayConfig } from '../config/schema.js';
import type { RelaySite } from '../site.js';

/** A key that a radio has offered, and must not again. It holds no secret. */
interface UsedKeyRecord {
  kind: 'usedKey';
  name: string;
  staleAt: number;
}

/** The relay's own keys. Undefined unless private calls are protected, or a group may have a key that was delivered. */
export function keyringOf(config: RelayConfig, { utc }: Clock, log: Logger): Keyring | undefined {
  const { keyFile, maxClockSkew } = config.privateCalls.security;
  if (!keyFile || !needsOwnKeys(config)) return undefined;
  return new Keyring({ keyFile, userId: config.userId, maxClockSkew, utc }, log);
}

export function needsOwnKeys({ privateCalls, groups }: RelayConfig): boolean {
  return privateCalls.security.policy !== 'off' || groups.some(({ keyFile }) => keyFile);
}

export function callSecurityOf(
  config: RelayConfig,
  keyring: Keyring | undefined,
  site: RelaySite,
): CallSecurity | undefined {
  return keyring && config.privateCalls.security.policy !== 'off' ? new CallSecurity(config, keyring, site) : undefined;
}

/** One term's end-to-end security of private calls. */
export class CallSecurity {
  readonly gate: KeyGate;
  readonly #keyring: Keyring;
  readonly #required: boolean;
  readonly #protectedRadios: Set<string>;
  readonly #used: UsedKeys;
  #closed = false;

  constructor({ privateCalls, radios }: RelayConfig, keyring: Keyring, { journal, clock }: RelaySite) {
    this.#keyring = keyring;
    this.#required = privateCalls.security.policy === 'require';
    this.#protectedRadios = new Set(radios.filter(({ protect }) => protect).map(({ id }) => id));
    // Recorded before the request's step, so that one commit holds both.
    this.#used = new UsedKeys(
      (name, staleAt) =>
        journal.record(JSON.stringify(['usedKey', name]), staleAt ? { kind: 'usedKey', name, staleAt } : undefined),
      clock.utc,
    );
    this.gate = new KeyGate(keyring, this.#required, this.#used);
  }

  /** Under `accept` a radio may have no keys, and a call must reach it all the same. */
  protects({ userId, protect }: StartPrivateCall): boolean {
    return protect || this.#required || this.#protectedRadios.has(userId);
  }

  async offer({ userId, emergency }: StartPrivateCall): Promise<KeyOffer | Refusal> {
    const offer = await this.#keyring.offer(userId, emergency);
    if (this.#closed) return refusal('WRONG_STATE', 'this process has left the air');
    if (typeof offer !== 'string') return offer;
    const reason = offer === 'overloaded' ? 'LIMIT_REACHED' : 'WRONG_STATE';
    return refusal(reason, `the call cannot be protected: ${SECURITY_FAILURES[offer]}`);
  }

  restore(records: StateRecord[]): void {
    const used = recordsOfKind<UsedKeyRecord>(records, 'usedKey');
    for (const { name, staleAt } of used.sort((a, b) => a.staleAt - b.staleAt)) this.#used.add(name, staleAt);
  }

  /** To be called while the journal still takes steps. */
  close(): void {
    this.#closed = true;
    this.gate.closeAndDeliver();
  }
}

import { peerIdOf, privateMachineOf } from '../../../libs/calls/routing.js';
import { keyOfMachine, type MachineId } from '../../../libs/calls/station.js';
import type { CallControlMessage } from '../../../libs/monp/messages.js';
import type { RelayStation } from '../../../libs/relaying/station.js';
import { SourceIndex } from '../../../libs/site/source-index.js';
import { RateLimiter } from '../../../libs/timing/rate-limiter.js';
import type { RelayConfig } from '../config/schema.js';
import { LIMITS } from '../limits.js';
import type { MachineRecord } from './machine-record.js';

/** An address may fill its share of private calls once in this time. Short calls would otherwise churn without end. */
const TURNOVER_MS = 10_000;

/** The kinds of machine that a radio can bring into being with any ID that it likes. */
type Shared = 'heardAlert' | 'private' | 'broadcast';

/** Shares the tables of machines between source addresses, so that forged IDs from one cannot crowd out another. */
export class Admission {
  readonly #config: RelayConfig;
  readonly #station: RelayStation;
  readonly #dropAlert: (key: string) => void;
  readonly #shares: Record<Shared, SourceIndex> = {
    heardAlert: new SourceIndex(),
    private: new SourceIndex(),
    broadcast: new SourceIndex(),
  };
  readonly #newCallers: RateLimiter;
  /** The alerts that have lapsed, oldest first. */
  readonly #lapsed = new Set<string>();

  constructor(config: RelayConfig, station: RelayStation, dropAlert: (key: string) => void) {
    this.#config = config;
    this.#station = station;
    this.#dropAlert = dropAlert;
    this.#newCallers = RateLimiter.steady(2 * config.limits.privateCallsPerSource, TURNOVER_MS, LIMITS.sources);
  }

  /** Answers with why there is no room for the machine that a message would create. */
  admit(message: CallControlMessage, source: string): string | undefined {
    const machine = this.#machineOf(message);
    if (!machine) return undefined;
    const shares = this.#shares[machine.kind];
    if (shares.sourceOf(keyOfMachine(machine)) !== undefined) return undefined;
    const held = shares.countOf(source);
    const { alertsPerSource, privateCallsPerSource, broadcastsPerSource } = this.#config.limits;
    switch (machine.kind) {
      case 'heardAlert':
        return held >= alertsPerSource ? `this address already has ${held} alerts` : this.#admitAlert(held);
      case 'private': {
        const isEmergency = 'callType' in message && message.callType === 'EMERGENCY_PRIVATE_CALL';
        const limit = privateCallsPerSource * (isEmergency ? 2 : 1);
        if (held >= limit) return `this address already has ${held} private calls`;
        return this.#newCallers.take(source) ? undefined : 'this address calls under too many IDs';
      }
      case 'broadcast':
        if (held >= broadcastsPerSource) return `this address already has ${held} broadcasts`;
        if (this.#station.count('broadcast') < LIMITS.broadcasts) return undefined;
        return `${LIMITS.broadcasts} broadcasts are already live`;
    }
  }

  /** The address of the datagram that created a machine; empty if a command did. A group's call belongs to nobody. */
  creatorOf({ kind, key }: MachineId & { key: string }): string | undefined {
    return kind === 'group' || kind === 'ownAlert' ? '' : this.#shares[kind].sourceOf(key);
  }

  /** Follows every change of a machine. A record of undefined means that it has finished. */
  note(key: string, record: MachineRecord | undefined): void {
    if (record?.kind === 'heardAlert' && record.state.name === 'lapsed') this.#lapsed.add(key);
    else this.#lapsed.delete(key);
    for (const [kind, shares] of Object.entries(this.#shares)) {
      if (!record) shares.delete(key);
      else if (record.kind === kind && shares.sourceOf(key) === undefined) shares.add(key, record.source ?? '');
    }
  }

  /** The dispatcher keeps an alert that makes way, as one that has lost contact. */
  #admitAlert(held: number): string | undefined {
    if (this.#station.count('heardAlert') < LIMITS.alerts) return undefined;
    const shares = this.#shares.heardAlert;
    const heaviest = shares.heaviest ?? '';
    const [lapsed] = held === 0 ? this.#lapsed : [];
    const leaving = shares.countOf(heaviest) > held + 1 ? shares.oldestOf(heaviest) : lapsed;
    if (leaving === undefined) return `${LIMITS.alerts} alerts are already tracked`;
    this.#dropAlert(leaving);
    return undefined;
  }

  #machineOf(message: CallControlMessage): MachineId<Shared> | undefined {
    switch (message.type) {
      case 'GROUP_EMERGENCY_ALERT':
        return { kind: 'heardAlert', groupId: message.groupId, subject: message.originatingUserId };
      case 'GROUP_CALL_BROADCAST':
        return { kind: 'broadcast', groupId: message.groupId, subject: String(message.callId) };
      case 'PRIVATE_CALL_SETUP_REQUEST':
        return privateMachineOf({ userId: peerIdOf(message, this.#config.userId) ?? '' });
      default:
        return undefined;
    }
  }
}

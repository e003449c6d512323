import type { Datagram } from '../../libs/air/air.js';
import type { Logger } from '../../libs/logging/logger.js';
import { type DecodeError, decode, describeDecodeError } from '../../libs/monp/decode.js';
import type { CallControlMessage, Message, Profile } from '../../libs/monp/messages.js';
import type { GroupConfig, RelayConfig } from './config.js';
import type { Engine } from './engine/engine.js';
import { PROFILES } from './engine/views.js';
import { LIMITS } from './limits.js';
import type { RelayMetrics } from './metrics.js';

const REPORT_EVERY_MS = 60_000;

/** From datagram to engine: decodes under the right profile, and keeps out what is unreadable, foreign or too large. */
export class Receiver {
  readonly #engine: Engine;
  readonly #metrics: RelayMetrics;
  readonly #log: Logger;
  readonly #byId: Map<string, GroupConfig>;
  readonly #byAddress: Map<string | undefined, GroupConfig>;
  readonly #profiles: Profile[];
  readonly #otherRelays: Set<string>;
  /** By group and urgency, so at most two entries for each group. */
  readonly #reportedAt = new Map<string, number>();

  constructor(config: RelayConfig, engine: Engine, metrics: RelayMetrics, log: Logger) {
    this.#engine = engine;
    this.#metrics = metrics;
    this.#log = log;
    this.#byId = new Map(config.groups.map((group) => [group.id, group]));
    this.#byAddress = new Map(config.groups.map((group) => [group.address, group]));
    this.#profiles = [...new Set(config.groups.map((group) => group.profile))];
    this.#otherRelays = new Set(config.otherRelays);
  }

  onDatagram({ bytes, source, groupAddress }: Datagram): void {
    const addressed = this.#byAddress.get(groupAddress);
    let error: DecodeError | undefined;
    let reason = 'unknown-group';
    // Nothing in a datagram names its profile. A multicast address has one; by unicast, the group ID inside decides.
    for (const profile of addressed ? [addressed.profile] : this.#profiles) {
      const decoded = decode(bytes, profile);
      if (!decoded.ok) error ??= decoded.error;
      else if (!('groupId' in decoded.message)) reason = 'unhandled';
      else if (this.#byId.get(decoded.message.groupId)?.profile === profile) {
        this.#admit(decoded.message, source);
        return;
      }
    }
    this.#metrics.dropped.inc({ reason: error ? (error.readableAs ? 'other-profile' : error.code) : reason });
    if (error) this.#reportUnreadable(addressed, source, describeDecodeError(error), error);
  }

  #admit(message: CallControlMessage & { groupId: string }, source: string): void {
    const problem = this.#limitPassedBy(message);
    if (problem) {
      this.#metrics.dropped.inc({ reason: 'limit' });
      this.#reportUnreadable(this.#byId.get(message.groupId), source, problem, { messageType: message.type });
      return;
    }
    this.#metrics.received.inc({ type: message.type });
    this.#engine.receive(trimmed(message), { address: source, isRelay: this.#otherRelays.has(source) });
  }

  #limitPassedBy(message: CallControlMessage): string | undefined {
    for (const [field, value] of Object.entries(message)) {
      if (typeof value !== 'string' || field === 'organizationName' || field === 'userLocationHex') continue;
      const limit = field === 'sdp' ? LIMITS.sdpLength : LIMITS.idLength;
      if (value.length > limit) return `${message.type}: ${field} is longer than ${limit} characters`;
    }
    const { station } = this.#engine;
    const isNewAlert =
      message.type === 'GROUP_EMERGENCY_ALERT' &&
      station.stateOf('heardAlert', message.groupId, message.originatingUserId).name === 'unlisted';
    return isNewAlert && !this.#engine.makeRoomForAlert() ? `${LIMITS.alerts} alerts are already live` : undefined;
  }

  #reportUnreadable(
    group: GroupConfig | undefined,
    source: string,
    problem: string,
    { messageType, readableAs }: Pick<DecodeError, 'messageType' | 'readableAs'>,
  ): void {
    const groupId = group?.id ?? '';
    const urgent = messageType === ('GROUP_EMERGENCY_ALERT' satisfies Message['type']);
    const topic = `${urgent}/${groupId}`;
    const now = performance.now();
    if (now - (this.#reportedAt.get(topic) ?? -REPORT_EVERY_MS) < REPORT_EVERY_MS) return;
    this.#reportedAt.set(topic, now);
    this.#log.warn({ groupId, source, problem }, 'Dropping a datagram');
    const value = { source, problem, readableAs: readableAs && PROFILES[readableAs] };
    this.#engine.report(groupId, { userId: '', urgent, kind: { $case: 'unreadableDatagram', value } });
  }
}

/** An alert is never dropped over its trimmings. */
function trimmed(message: CallControlMessage): CallControlMessage {
  if (message.type !== 'GROUP_EMERGENCY_ALERT') return message;
  const { organizationName, userLocationHex = '' } = message;
  return {
    ...message,
    // Copied, because a slice would keep the whole text in memory.
    organizationName: Buffer.from(organizationName.slice(0, LIMITS.organizationLength)).toString(),
    userLocationHex: userLocationHex.length > 2 * LIMITS.locationBytes ? undefined : message.userLocationHex,
  };
}

import { Receipt, type Receipt_State, ShortMessage } from '../../../libs/api/monp/gateway/v1/messages.js';
import type { ShortDataClient } from '../../../libs/mcdata/client.js';
import type { Disposition, SdsMessage, SdsNotification, ShortData } from '../../../libs/mcdata/messages.js';
import { cut } from '../../../libs/site/emergencies/record.js';
import { RateLimiter } from '../../../libs/timing/rate-limiter.js';
import { MINUTE_MS } from '../../../libs/timing/units.js';
import type { Bridge } from '../bridge/bridge.js';
import type { RelayConfig } from '../config/schema.js';
import type { Engine } from '../engine/engine.js';
import { LIMITS } from '../limits.js';
import type { RadioDirectory } from '../radios/directory.js';
import type { McdataUse } from '../receiver/drop-reporter.js';
import type { Trouble } from '../receiver/reader.js';
import type { RelaySite } from '../site.js';
import { isBridged, type OutgoingMessages } from './outgoing.js';
import { followStatus, meaningOf } from './statuses.js';

interface IncomingParts {
  config: RelayConfig;
  site: RelaySite;
  engine: Engine;
  bridge: Bridge;
  directory: RadioDirectory;
  shortData: ShortDataClient;
  outgoing: OutgoingMessages;
}

export interface Origin {
  source: string;
  /** The group of the multicast address, if it has only one. */
  groupId: string;
  isRelay: boolean;
}

const STATES: Record<Disposition, Receipt_State> = {
  DELIVERED: 'STATE_DELIVERED',
  READ: 'STATE_READ',
  DELIVERED_AND_READ: 'STATE_READ',
  UNDELIVERED: 'STATE_UNDELIVERED',
  PREVENTED_BY_SYSTEM: 'STATE_UNDELIVERED',
};

const TOO_MANY = { reason: 'rate', problem: 'this address sends more than limits.messagesPerMinute' };
const MALFORMED = { reason: 'malformed-payload', problem: 'MCData: a payload does not suit its content type' };

/** Turns the short data that radios send into events, positions, statuses and emergency records. */
export class IncomingMessages {
  readonly #parts: IncomingParts;
  readonly #rates: RateLimiter;

  constructor(parts: IncomingParts) {
    this.#parts = parts;
    this.#rates = RateLimiter.steady(parts.config.limits.messagesPerMinute, MINUTE_MS, LIMITS.sources);
  }

  /** Answers with what it made of the message, or why it was dropped. */
  hear(message: ShortData, origin: Origin): McdataUse | Trouble {
    if ((message.senderId ?? '').length > LIMITS.idLength) {
      return { reason: 'limit', problem: `${message.type}: its sender is longer than ${LIMITS.idLength} characters` };
    }
    if (message.type === 'SDS_OFF_NETWORK_NOTIFICATION') return this.#onReport(message, origin);
    const { config, engine } = this.#parts;
    const groupId = message.groupId ?? (message.recipientId === undefined ? origin.groupId || undefined : undefined);
    if (groupId !== undefined && !engine.station.serves(groupId)) {
      const isUrgent = config.unservedGroups !== 'ignore' && meaningOf(config, message).status?.raisesAlarm;
      return { reason: 'unknown-group', problem: `${message.type}: the relay does not serve its group`, isUrgent };
    }
    if ((message.recipientId ?? config.userId) !== config.userId) {
      return { reason: 'other-user', problem: `${message.type}: its recipient is not the relay's userId` };
    }
    return this.#onMessage({ ...message, groupId }, origin);
  }

  #onMessage(message: SdsMessage, { source, isRelay }: Origin): McdataUse | Trouble {
    const { config, site, engine, bridge, directory, shortData } = this.#parts;
    const { senderId: userId, groupId } = message;
    const { text, position, status } = meaningOf(config, message);
    const use = text !== undefined || status ? 'message' : position ? 'position' : 'none';
    if (use === 'none' && message.payloads.some(({ type }) => type === 'MALFORMED')) return MALFORMED;
    if (use === 'none' || shortData.isCopy(message)) return use === 'position' ? 'repeatedPosition' : use;
    // The dispatcher has what another relay sends. Unless it stays unknown here, the bridge's would pass for a copy, and
    // the radios that hear only this relay would go without.
    if (userId === config.userId || (isRelay && isBridged(config, groupId))) return use;
    // No amount of text may use up the turn of a call for help.
    const isUrgent = status?.raisesAlarm ?? false;
    if (use === 'message' && !this.#rates.take(`${isUrgent} ${source}`)) return { ...TOO_MANY, isUrgent };
    shortData.receive(message, source);

    const isRepeated = isRelay || (use === 'message' && groupId !== undefined && bridge.mayBeRelay(groupId, 0, source));
    if (!isRepeated) directory.hear(userId, source, groupId, { position, status });
    if (use === 'position') {
      shortData.onStored(message);
      return use;
    }
    const value = ShortMessage.create({
      ...engine.placeOf(groupId ?? ''),
      id: message.messageId,
      conversationId: message.conversationId,
      inReplyTo: message.inReplyTo,
      userId,
      text: cut(text ?? '', LIMITS.textLength),
      status,
      position,
      occurredAt: new Date(site.clock.now()),
      wantsReadReport: message.dispositionRequest?.includes('READ'),
    });
    followStatus(site.emergencies, value, source);
    const report = { userId, urgent: isUrgent, kind: { $case: 'messageReceived', value } } as const;
    const heading = { senderId: userId, messageId: value.id };
    site.events.reportAndConfirm(value.groupId, source, report, () => shortData.onStored(heading));
    return use;
  }

  #onReport(heard: SdsNotification, { source, isRelay }: Origin): McdataUse | Trouble {
    const { site, directory, shortData, outgoing } = this.#parts;
    const sent = outgoing.recordOf(heard.messageId);
    if (!sent) return { reason: 'unknown-message', problem: `${heard.type}: the relay has sent no such message` };
    const userId = sent.recipientId ?? heard.senderId ?? directory.userAt(source) ?? '';
    const report = { ...heard, senderId: userId || source };
    if (shortData.isCopy(report)) return 'message';
    if (!this.#rates.take(`report ${source}`)) return TOO_MANY;
    shortData.receive(report, source);
    if (heard.senderId === userId && !isRelay) directory.hear(userId, source, sent.groupId);
    const state = STATES[heard.disposition];
    const value = Receipt.create({ messageId: heard.messageId, userId, state, reportedAt: new Date(site.clock.now()) });
    site.events.report(sent.groupId ?? '', source, {
      userId,
      urgent: false,
      kind: { $case: 'messageReported', value },
    });
    return 'message';
  }
}

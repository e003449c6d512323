import type { Refusal, SendMessage } from '../../../libs/api/monp/gateway/v1/commands.js';
import { ShortMessage } from '../../../libs/api/monp/gateway/v1/messages.js';
import { type ShortDataClient, whyTooLong } from '../../../libs/mcdata/client.js';
import { isUuid } from '../../../libs/mcdata/layouts.js';
import type { SdsMessage } from '../../../libs/mcdata/messages.js';
import { refusal } from '../../../libs/site/refusal.js';
import { recordsOfKind, type StateRecord } from '../../../libs/site/store/records.js';
import type { RelayConfig } from '../config/schema.js';
import type { Engine } from '../engine/engine.js';
import { LIMITS } from '../limits.js';
import type { RadioDirectory } from '../radios/directory.js';
import { reachableAddressOf } from '../radios/reachable.js';
import type { RelaySite } from '../site.js';

/** A message of the control room, on which radios may yet report. One of `groupId` and `recipientId` is set. */
interface SentRecord extends Pick<SdsMessage, 'messageId' | 'groupId' | 'recipientId'> {
  kind: 'sentMessage';
  sentAt: number;
}

interface OutgoingParts {
  config: RelayConfig;
  site: RelaySite;
  engine: Engine;
  directory: RadioDirectory;
  shortData: ShortDataClient;
}

const NO_MCDATA = refusal('WRONG_STATE', 'a message needs the standard profile: rel13-draft has no MCData');

/** Puts on air what the dispatcher sends: the control room's messages, other scenes' messages, and READ reports. */
export class OutgoingMessages {
  readonly #parts: OutgoingParts;
  /** By message ID, oldest first. */
  readonly #sent = new Map<string, SentRecord>();

  constructor(parts: OutgoingParts) {
    this.#parts = parts;
    parts.site.scenes.on('message', (message) => this.#repeat(message));
    parts.site.uplink.on('messageRead', (message) => this.#reportRead(message));
  }

  recordOf(messageId: string): SentRecord | undefined {
    return this.#sent.get(messageId);
  }

  restore(records: StateRecord[]): void {
    const stored = recordsOfKind<SentRecord>(records, 'sentMessage');
    for (const record of stored.sort((a, b) => a.sentAt - b.sentAt)) this.#keep(record);
  }

  /** Resolves once the message is saved and on air, or with why it was refused. */
  async send(command: SendMessage): Promise<Refusal | undefined> {
    const { config, site, engine, shortData } = this.#parts;
    const { groupId, userId, text } = command;
    const to = groupId ? this.#addressOfGroup(groupId) : this.#addressOfRadio(userId);
    if (typeof to !== 'string') return to;
    const ids = [command.messageId, command.conversationId, command.inReplyTo];
    if (ids.some((id) => id !== '' && !isUuid(id))) return refusal('INVALID_REQUEST', "a message's IDs must be UUIDs");
    const [messageId, conversationId, inReplyTo] = ids.map((id) => id.toLowerCase() || undefined);
    const message = shortData.compose({
      ...(groupId ? { groupId } : { recipientId: userId }),
      messageId,
      conversationId,
      inReplyTo,
      text,
      dispositionRequest: 'DELIVERY_AND_READ',
    });
    const problem = whyTooLong(message);
    if (problem) return refusal('INVALID_REQUEST', problem);
    if (this.#sent.has(message.messageId))
      return refusal('INVALID_REQUEST', 'message_id: an earlier message has this ID');

    const now = site.clock.now();
    const value = ShortMessage.create({
      ...engine.placeOf(groupId),
      id: message.messageId,
      conversationId: message.conversationId,
      inReplyTo,
      userId: groupId ? config.userId : userId,
      fromControlRoom: true,
      text,
      occurredAt: new Date(now),
      wantsReadReport: true,
    });
    const report = { userId: value.userId, urgent: false, kind: { $case: 'messageSent', value } } as const;
    const entries = site.events.number(groupId, undefined, [report], now);
    this.#awaitReports(message);
    await new Promise<void>((proceed) => site.journal.commit(entries, proceed));
    shortData.send(message, to);
    site.outbox.release(entries);
    return undefined;
  }

  /** Under its sender's ID. Only the control room asks for reports, since a radio's would come here and not to it. */
  #repeat({
    id,
    conversationId,
    inReplyTo,
    groupId,
    userId,
    fromControlRoom,
    text,
    status,
    position,
  }: ShortMessage): void {
    const { config, shortData } = this.#parts;
    const to = this.#addressOfGroup(groupId);
    if (!isBridged(config, groupId) || typeof to !== 'string') return;
    if (!isUuid(id) || !isUuid(conversationId) || userId === '') return;
    const message = shortData.compose({
      messageId: id,
      conversationId,
      inReplyTo: isUuid(inReplyTo) ? inReplyTo : undefined,
      groupId,
      senderId: userId,
      text: text || undefined,
      status: status && status.id <= 0xffff ? status.id : undefined,
      position,
      dispositionRequest: fromControlRoom ? 'DELIVERY_AND_READ' : undefined,
    });
    if (message.payloads.length === 0 || shortData.isCopy(message)) return;
    if (fromControlRoom) this.#awaitReports(message);
    shortData.send(message, to);
  }

  #reportRead({ id: messageId, conversationId, userId: senderId }: ShortMessage): void {
    if (!isUuid(messageId) || !isUuid(conversationId)) return;
    const heading = { messageId, conversationId, senderId, dispositionRequest: 'READ' } as const;
    this.#parts.shortData.onRead(heading, this.#parts.directory.addressOf(senderId));
  }

  #addressOfGroup(groupId: string): string | Refusal {
    const { station } = this.#parts.engine;
    if (!station.serves(groupId)) return refusal('UNKNOWN_GROUP', 'this relay does not serve that group');
    const { profile, groupAddress } = station.settingsOfGroup(groupId);
    return profile === 'standard' ? groupAddress : NO_MCDATA;
  }

  #addressOfRadio(userId: string): string | Refusal {
    const { directory } = this.#parts;
    return directory.dialectOf(userId).profile === 'standard' ? reachableAddressOf(userId, directory) : NO_MCDATA;
  }

  #awaitReports({ messageId, groupId, recipientId }: SdsMessage): void {
    this.#keep({ kind: 'sentMessage', messageId, groupId, recipientId, sentAt: this.#parts.site.clock.now() });
  }

  #keep(record: SentRecord): void {
    const { journal } = this.#parts.site;
    this.#sent.set(record.messageId, record);
    journal.record(keyOfSent(record.messageId), record);
    const [oldest = ''] = this.#sent.keys();
    if (this.#sent.size <= LIMITS.sentMessages) return;
    this.#sent.delete(oldest);
    journal.record(keyOfSent(oldest), undefined);
  }
}

export function isBridged(config: RelayConfig, groupId: string | undefined): boolean {
  return config.groups.some(({ id, bridged }) => id === groupId && bridged);
}

function keyOfSent(messageId: string): string {
  return JSON.stringify(['sentMessage', messageId]);
}

/** Short data as a handset on one group has it. It keeps messages in memory, so each is stored as it arrives. */
import type { McDataCarrier, Profile } from '../monp/messages.js';
import { type Draft, ShortDataClient, type ShortDataHost, type ShortDataSettings, whyTooLong } from './client.js';
import { decodeMcdata } from './codec.js';
import type { SdsMessage, ShortData } from './messages.js';

interface HandsetSettings extends ShortDataSettings {
  userId: string;
  groupId: string;
  groupAddress: string;
  profile: Profile;
}

export class HandsetMessaging extends ShortDataClient {
  readonly #settings: HandsetSettings;

  constructor(settings: HandsetSettings, host: Omit<ShortDataHost, 'userId' | 'settingsOf'>) {
    super({ ...host, userId: settings.userId, settingsOf: () => settings });
    this.#settings = settings;
  }

  /** Sends to the group, or else to `peer`. Answers with the message, or with why it cannot be sent. */
  write(draft: Draft, peer?: { userId: string; address: string }): SdsMessage | string {
    const { profile, groupId, groupAddress } = this.#settings;
    if (profile !== 'standard') return `${profile} has no MCData`;
    const message = this.compose({ ...draft, ...(peer ? { recipientId: peer.userId } : { groupId }) });
    const problem = whyTooLong(message);
    if (!problem) this.send(message, peer?.address ?? groupAddress);
    return problem ?? message;
  }

  /** Answers with the message or report, if it is new and meant for this user. */
  hear(carrier: McDataCarrier, source: string): ShortData | undefined {
    const decoded = decodeMcdata(carrier);
    if (!decoded.ok || !('messageId' in decoded.message)) return undefined;
    const { message } = decoded;
    if (message.type === 'SDS_OFF_NETWORK_NOTIFICATION') return this.receive(message, source) ? message : undefined;
    const { userId, groupId } = this.#settings;
    const isOurs = (message.groupId ?? groupId) === groupId && (message.recipientId ?? userId) === userId;
    if (!isOurs || !this.receive(message, source)) return undefined;
    this.onStored(message);
    return message;
  }
}

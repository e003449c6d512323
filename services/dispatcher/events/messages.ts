import type { Event } from '../../../libs/api/monp/gateway/v1/events.js';
import type { ShortMessage } from '../../../libs/api/monp/gateway/v1/messages.js';

export const MESSAGE_KINDS = ['messageReceived', 'messageSent'];

export function messageIn({ kind }: Event): ShortMessage | undefined {
  return kind?.$case === 'messageReceived' || kind?.$case === 'messageSent' ? kind.value : undefined;
}

/** What a search looks into: the name of a message's status, and its text. Empty for any other event. */
export function wordsIn(event: Event): string {
  const message = messageIn(event);
  return [message?.status?.name, message?.text].filter(Boolean).join('\n');
}

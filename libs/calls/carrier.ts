/** MCVideo runs the MCPTT procedures inside the MCVIDEO MESSAGE CARRIER (TS 24.281 clause 17). */
import type { CallControlMessage, Message } from '../monp/messages.js';

export const SERVICES = ['mcptt', 'mcvideo'] as const;
export type Service = (typeof SERVICES)[number];

/** What goes on air for a machine's message. */
export function wrap(message: CallControlMessage, service: Service): Message {
  return service === 'mcvideo' ? { type: 'MCVIDEO_MESSAGE_CARRIER', inner: message } : message;
}

/** Undefined for what drives no machine: MCData and video push. */
export function unwrap(message: Message): { message: CallControlMessage; service: Service } | undefined {
  if (message.type === 'MCDATA_MESSAGE_CARRIER') return undefined;
  if (message.type !== 'MCVIDEO_MESSAGE_CARRIER') return { message, service: 'mcptt' };
  const { inner } = message;
  return 'groupId' in inner || 'callerId' in inner ? { message: inner, service: 'mcvideo' } : undefined;
}

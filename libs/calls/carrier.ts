/** MCVideo runs the MCPTT procedures inside its carrier (TS 24.281 clause 17), and MCData those of an alert (TS 24.282 16.3). */
import { decodeMcdata, encodeMcdata } from '../mcdata/codec.js';
import type { McdataAlertMessage } from '../mcdata/messages.js';
import type { AlertMessage, CallControlMessage, Message } from '../monp/messages.js';

/** The services that have calls. A group has one of them, and may have MCData beside it. */
export const SERVICES = ['mcptt', 'mcvideo'] as const;
export type Service = (typeof SERVICES)[number];

export interface Carried {
  message: CallControlMessage;
  service: Service | 'mcdata';
}

/** What goes on air for a machine's message. */
export function wrap(message: CallControlMessage, service: Carried['service']): Message {
  if (service === 'mcdata' && isOfAlert(message)) return encodeMcdata(asMcdata(message));
  return service === 'mcvideo' ? { type: 'MCVIDEO_MESSAGE_CARRIER', inner: message } : message;
}

/** Undefined for what drives no machine of a station: short data, unreadable MCData and video push. */
export function unwrap(message: Message): Carried | undefined {
  if (message.type === 'MCDATA_MESSAGE_CARRIER') {
    const decoded = decodeMcdata(message);
    return decoded.ok && !('messageId' in decoded.message)
      ? { message: asMcptt(decoded.message), service: 'mcdata' }
      : undefined;
  }
  if (message.type !== 'MCVIDEO_MESSAGE_CARRIER') return { message, service: 'mcptt' };
  const { inner } = message;
  return 'groupId' in inner || 'callerId' in inner ? { message: inner, service: 'mcvideo' } : undefined;
}

function isOfAlert(message: CallControlMessage): message is AlertMessage {
  return message.type.startsWith('GROUP_EMERGENCY_ALERT');
}

/** MCData's alert need not name an organization, nor its cancel a sender. */
function asMcptt(message: McdataAlertMessage): AlertMessage {
  if (message.type === 'GROUP_EMERGENCY_ALERT') return { organizationName: '', ...message };
  return { sendingUserId: message.originatingUserId, ...message };
}

function asMcdata(message: AlertMessage): McdataAlertMessage {
  if (message.type === 'GROUP_EMERGENCY_ALERT')
    return { ...message, organizationName: message.organizationName || undefined };
  const { type, sendingUserId, ...alert } = message;
  if (type !== 'GROUP_EMERGENCY_ALERT_CANCEL') return { type, ...alert, sendingUserId };
  return { type, ...alert, sendingUserId: sendingUserId === alert.originatingUserId ? undefined : sendingUserId };
}

import type { CallControlMessage } from '../monp/messages.js';
import { peerIdOf } from './routing.js';

/**
 * Who sent a message that `userId` received, if it says so. Any member of a call repeats its announcement under the
 * originator's ID, and an END may be another client's correction, so those name nobody.
 */
export function senderOf(message: CallControlMessage, userId: string): string | undefined {
  if ('callerId' in message) return peerIdOf(message, userId);
  if ('sendingUserId' in message) return message.sendingUserId;
  switch (message.type) {
    case 'GROUP_EMERGENCY_ALERT':
    case 'GROUP_CALL_BROADCAST':
    case 'GROUP_CALL_BROADCAST_END':
      return message.originatingUserId;
    default:
      return undefined;
  }
}

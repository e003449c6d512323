/** Keeps what the relay stores of a message within its limits. */
import type { CallControlMessage } from '../../../libs/monp/messages.js';
import { LIMITS } from '../limits.js';

export function oversizeIn(message: CallControlMessage): string | undefined {
  for (const [field, value] of Object.entries(message)) {
    if (typeof value !== 'string' || field === 'organizationName' || field === 'userLocationHex') continue;
    const limit = field === 'sdp' ? LIMITS.sdpLength : LIMITS.idLength;
    if (value.length > limit) return `${message.type}: ${field} is longer than ${limit} characters`;
  }
  return undefined;
}

/** An emergency is never dropped over its trimmings. */
export function trimmed(message: CallControlMessage): CallControlMessage {
  if (message.type !== 'GROUP_EMERGENCY_ALERT' && message.type !== 'PRIVATE_CALL_SETUP_REQUEST') return message;
  const fits = (message.userLocationHex ?? '').length <= 2 * LIMITS.locationBytes;
  const located = fits ? message : { ...message, userLocationHex: undefined };
  if (located.type !== 'GROUP_EMERGENCY_ALERT' || located.organizationName.length <= LIMITS.organizationLength) {
    return located;
  }
  // Copied, because a slice would keep the whole text in memory.
  const organizationName = Buffer.from(located.organizationName.slice(0, LIMITS.organizationLength)).toString();
  return { ...located, organizationName };
}

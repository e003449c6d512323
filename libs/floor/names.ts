/** Pairs SSRCs with user IDs, so that a talker can be named. */
import type { FloorMessage } from './messages.js';
import type { Talker } from './state.js';

/** Beyond this, whoever was named longest ago is forgotten. */
export const MAX_NAMES = 64;

type Name = Required<Talker>;

export function learnNames(known: Name[], message: FloorMessage): Name[] {
  let names = known;
  for (const { ssrc, userId } of pairsIn(message).slice(-MAX_NAMES)) {
    if (ssrc === undefined || userId === undefined) continue;
    names = [...names.filter((name) => name.ssrc !== ssrc), { ssrc, userId }];
  }
  return names.slice(-MAX_NAMES);
}

/** Undefined if the message names only other users. */
export function senderOf(message: FloorMessage): Name | undefined {
  const { ssrc } = message;
  const userId = pairsIn(message).find((pair) => pair.ssrc === ssrc)?.userId;
  return userId === undefined ? undefined : { ssrc, userId };
}

function pairsIn(message: FloorMessage): Partial<Name>[] {
  switch (message.type) {
    case 'FLOOR_GRANTED':
      return [...message.queue, { ssrc: message.granteeSsrc, userId: message.userId }];
    case 'FLOOR_DENY':
      return [];
    case 'FLOOR_QUEUE_POSITION_INFO': {
      const queued = { ssrc: message.queuedSsrc, userId: message.queuedUserId };
      return message.userId === message.queuedUserId ? [queued] : [queued, message];
    }
    default:
      return [message];
  }
}

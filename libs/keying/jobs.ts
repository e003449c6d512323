/** The work of the key thread. A call's key leaves it sealed, since it is stored. A group's never is. */

import type { Keying, KeyOffer } from '../calls/private/protection.js';
import { newCallKey, seal } from '../mikey/call-key.js';
import { Party } from '../mikey/exchange.js';
import type { GroupKey } from '../mikey/group-key.js';
import type { Identity } from '../mikey/keys.js';
import { readIMessage } from '../mikey/message.js';

/** The periods whose tables are kept, at about a megabyte each. */
const MAX_PARTIES = 6;

/** The least recently used first. */
const parties = new Map<string, Party>();

export const JOBS = {
  /** Builds the period's tables, and answers with the keys that are not valid. */
  prepare: (own: Identity): string[] => partyOf(own).invalidKeys,

  offer(own: Identity, calleeId: string, time: number): KeyOffer {
    const key = newCallKey();
    return { protection: seal(key, own), mikey: partyOf(own).offer(key, calleeId, time).toString('base64') };
  },

  open(own: Identity, callerId: string, mikey: string): Keying {
    const message = readIMessage(Buffer.from(mikey, 'base64'));
    const key = message ? partyOf(own).open(message, callerId) : 'malformed';
    return typeof key === 'string' ? { securityFailure: key } : { protection: seal(key, own) };
  },

  openGroupKey(own: Identity, mikey: string): GroupKey | 'malformed' | 'badSignature' | 'undecryptable' {
    const message = readIMessage(Buffer.from(mikey, 'base64'));
    return message ? partyOf(own).openGroupKey(message) : 'malformed';
  },
};

export type Jobs = typeof JOBS;

function partyOf(own: Identity): Party {
  const name = JSON.stringify(own);
  const party = parties.get(name) ?? new Party(own);
  parties.delete(name);
  parties.set(name, party);
  const [oldest = name] = parties.keys();
  if (parties.size > MAX_PARTIES) parties.delete(oldest);
  return party;
}

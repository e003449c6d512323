/** A group master key (GMK), and what each member derives from it: TS 33.180 7.3 and 7.4.2. */

import { createHmac, randomBytes, randomInt } from 'node:crypto';
import type { MemberKey } from '../media/group-srtp.js';
import { masterOf } from './call-key.js';
import { RAND_OCTETS } from './message.js';
import { fromHex, octetsOf } from './octets.js';

export const GMK_OCTETS = 16;
/** The top four bits of a GMK-ID are its purpose, which is 0. */
export const GMK_IDS = 2 ** 28;
/** The crypto session of an MCPTT group: table E.1.3-1. */
const CS_ID = 4;
const USER_SALT_FUNCTION = 0x50;

export interface GroupKey {
  /** The GMK-ID. */
  id: number;
  /** In hex. Secret. */
  key: string;
  /** The RAND of the message that delivered it, in hex. */
  rand: string;
}

export function newGroupKey(): GroupKey {
  const [key, rand] = [randomBytes(GMK_OCTETS).toString('hex'), randomBytes(RAND_OCTETS).toString('hex')];
  return { id: randomInt(1, GMK_IDS), key, rand };
}

/** Turns the GMK-ID into that user's GUK-ID, and the GUK-ID back into the GMK-ID. */
export function withUserSalt({ id, key }: Omit<GroupKey, 'rand'>, userId: string): number {
  const user = Buffer.from(userId);
  const input = Buffer.concat([Buffer.of(USER_SALT_FUNCTION), user, octetsOf(user.length, 2)]);
  const digest = createHmac('sha256', fromHex(key)).update(input).digest();
  return (id ^ (digest.readUInt32BE(digest.length - 4) % GMK_IDS)) >>> 0;
}

export function memberKeyOf(groupKey: GroupKey, userId: string): MemberKey {
  const [pck, rand] = [fromHex(groupKey.key), fromHex(groupKey.rand)];
  return {
    gmkId: groupKey.id,
    gukId: withUserSalt(groupKey, userId),
    masterOf: (gukId) => masterOf({ pck, keyId: gukId, rand }, CS_ID),
  };
}

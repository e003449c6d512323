/** The message in which a group server has delivered a group's key, and why one may not open. */
import type { GroupKey } from '../mikey/group-key.js';
import { type Identity, identityIn, type KeyMaterial, periodAt } from '../mikey/keys.js';
import { readIMessage } from '../mikey/message.js';
import type { Jobs } from './jobs.js';

type Opened = ReturnType<Jobs['openGroupKey']>;

const FAILURES: Record<Exclude<Opened, GroupKey>, string> = {
  malformed: "it does not carry a group's key, or names no sender",
  badSignature: 'its signature is not from a user of this KMS',
  undecryptable: 'it was issued to another user',
};

/** The user's keys for the period in which the message was issued, or else why it cannot be opened. */
export function recipientOf(mikey: string, material: KeyMaterial): Identity | string {
  const periodNo = periodAt(readIMessage(Buffer.from(mikey, 'base64'))?.time ?? 0, material.kms);
  return (
    identityIn(material, periodNo) ??
    `it was issued in key period ${periodNo}, for which ${material.userId} has no keys`
  );
}

export function keyOrReason(opened: Opened): GroupKey | string {
  return typeof opened === 'string' ? FAILURES[opened] : opened;
}

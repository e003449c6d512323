import { expect, it } from 'vitest';
import { vectors } from '../../test/fixtures/monp-vectors.json';
import { salvage } from './salvage.js';

const alerts = vectors.filter(({ message }) => message.type === 'GROUP_EMERGENCY_ALERT');

it.each(alerts)(
  'reads the user of an alert however soon after them it is cut off: $name',
  ({ profile, message, hex }) => {
    const bytes = Buffer.from(hex, 'hex');
    const { groupId, originatingUserId } = message;
    const userEnds = 5 + Buffer.byteLength(groupId + originatingUserId);
    for (let length = 0; length <= bytes.length; length++) {
      expect(salvage(bytes.subarray(0, length), profile)?.originatingUserId).toBe(
        length < userEnds ? undefined : originatingUserId,
      );
    }
  },
);

it('never throws, whichever octet of any message is changed', () => {
  for (const { profile, hex } of vectors) {
    const bytes = Buffer.from(hex, 'hex');
    const read = () => {
      for (const index of bytes.keys())
        for (const octet of [0, 0xff]) salvage(Buffer.from(bytes).fill(octet, index, index + 1), profile);
    };
    expect(read).not.toThrow();
  }
});

import { expect, test } from 'vitest';
import { GroupSrtp } from '../media/group-srtp.js';
import { encodeRtp } from '../media/rtp.js';
import { memberKeyOf, newGroupKey } from '../mikey/group-key.js';
import { GroupCipher } from './group-cipher.js';

test('a radio that begins its packet numbers again is reported, and mere copies of packets are not', () => {
  const [key, radio, srtp] = [newGroupKey(), new GroupSrtp(), new GroupSrtp()];
  radio.useKeys([memberKeyOf(key, 'sip:engine-7@example.org')]);
  srtp.useKeys([memberKeyOf(key, 'sip:dispatch@example.org')]);
  const cipher = new GroupCipher({ audio: true, floor: true, srtp });
  /** Answers how many packets were read. */
  const talk = (first: number, copies: number) => {
    const protect = radio.newSender(0);
    const packets = Array.from({ length: 50 }, (_, n) => {
      const header = { payloadType: 96, marker: false, sequence: first + n, timestamp: 320 * n, ssrc: 7 };
      return Array(copies).fill(protect('rtp', encodeRtp({ ...header, payload: Buffer.alloc(33) })));
    });
    return packets.flat().filter((packet) => cipher.unwrap('audio', Buffer.from(packet))).length;
  };
  expect([talk(0, 4), cipher.problem]).toEqual([50, undefined]);
  expect([talk(0, 1), cipher.problem?.code, cipher.canSend]).toEqual([0, 'replayed', true]);
  expect([talk(50, 1), cipher.problem]).toEqual([50, undefined]);
});

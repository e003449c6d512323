import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { OtherScenes } from '../../../libs/api/monp/gateway/v1/bridge.js';
import { Unpacker } from '../../../libs/uplink/packets.js';
import { SceneFeed } from './scene-feed.js';

test('a large scene goes a few small packets at a time, and only the latest waits behind it', () => {
  const [inFlight, heard, unpacker] = [[], [], new Unpacker()];
  const feed = new SceneFeed((packet) => inFlight.push(packet));
  const versions = [100_000, 1, 2].map((octets) =>
    OtherScenes.create({ groupId: 'group', scenes: [{ relayId: randomBytes(octets).toString('hex') }] }),
  );
  for (const version of versions) feed.put(version);
  expect(inFlight.map(({ deflated }) => deflated.length)).toEqual([2048, 2048, 2048, 2048]);
  for (; inFlight.length > 0; feed.onPacketTaken()) {
    const text = unpacker.unpack(inFlight.shift());
    if (text) heard.push(OtherScenes.decode(text));
  }
  expect(heard).toEqual([versions[0], versions[2]]);
});

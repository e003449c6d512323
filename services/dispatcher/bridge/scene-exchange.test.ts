import { expect, test } from 'vitest';
import { BridgedScene } from '../../../libs/api/monp/gateway/v1/bridge.js';
import { Group } from '../../../libs/api/monp/gateway/v1/picture.js';
import { type Rig, startRig } from '../../../test/support/dispatcher-rig.js';
import { GROUP, USER } from '../../../test/support/scripted-relay.js';
import { aBurst, VoiceRelay } from '../../../test/support/scripted-voice.js';
import { codedTones } from '../../../test/support/tones.js';

async function link(rig: Rig, relayId: string, scene: Partial<BridgedScene> = {}, bridged = true) {
  const relay = await rig.relay({ relayId, groups: [Group.create({ id: GROUP, bridged })] });
  relay.send({ $case: 'scene', value: BridgedScene.create({ groupId: GROUP, callId: `at-${relayId}`, ...scene }) });
  await relay.mark();
  return relay;
}

test('a relay is told of the others that bridge its group, and of an offline one only what has been ended', async () => {
  const rig = await startRig(undefined, { sceneBytes: 1000 });
  const ended = [{ id: 'earlier', by: USER }];
  const live = { caller: USER, priorities: [{ id: 'now', userId: USER }], alerts: [{ id: 'alert', userId: USER }] };
  const north = await link(rig, 'north', { relayId: 'somebody-else', ...live, ended });
  const apart = await link(rig, 'apart', live, false);
  await link(rig, 'verbose', { caller: 'x'.repeat(1000) });
  const south = await link(rig, 'south');
  await expect.poll(() => south.otherScenes).toMatchObject([{ relayId: 'north', ...live, ended }]);
  await rig.drop(north);
  const offline = { relayId: 'north', caller: '', priorities: [], alerts: [], ended };
  await expect.poll(() => south.otherScenes).toMatchObject([offline]);
  expect(apart.otherScenes).toBeUndefined();
});

test('a burst is spoken once at each scene that has not heard it, as soon as the floor is free', async () => {
  const rig = await startRig(undefined, { talkSilenceMs: 60_000 });
  const links = await Promise.all(['north', 'south', 'east'].map((id, n) => link(rig, id, { ssrc: 100 + n })));
  await link(rig, 'apart', {}, false);
  await expect.poll(() => links.map(({ otherScenes }) => otherScenes?.length)).toEqual([2, 2, 2]);
  const [north, south, east, apart] = await Promise.all(
    ['north', 'south', 'east', 'apart'].map((id) => VoiceRelay.at(rig, id)),
  );
  const frames = await codedTones([400]);

  // None of these crosses: a scene that is not bridged, a mirror, and the voice of a relay in earshot.
  await apart.say(aBurst(), frames);
  for (const fields of [{ mirrored: true }, { ssrc: 102 }]) {
    await north.say(aBurst({ talker: 'sip:unheard@example.org', ...fields }), frames);
  }

  // North and east hear one radio.
  const [burst, copy] = [aBurst({ ssrc: 7 }), aBurst({ ssrc: 7 })];
  north.start(burst);
  const atEast = await east.nth('press');
  east.start(copy);
  expect(await east.nth('release')).toEqual({ talkId: atEast.talkId });
  north.speak(burst, frames);
  await Promise.all([north.end(burst, frames.length), east.end(copy, 0)]);

  south.floor((await south.nth('press')).talkId, 'STATE_DENIED', { cause: 'CAUSE_BUSY' });
  const again = await south.nth('press', 2);
  expect(again).toMatchObject({ callId: 'at-south', origin: { relayId: 'north', userId: USER } });
  south.floor(again.talkId, 'STATE_GRANTED');
  await south.nth('release');
  expect(south.frames).toEqual(frames);
  expect([north, south, east, apart].map((relay) => relay.all('press').length)).toEqual([0, 2, 1, 0]);
});

import { expect, test } from 'vitest';
import { BridgedScenes } from '../../../test/support/bridged-scenes.js';
import { clearRecords, eventsOf, sentBy, storyOf, user } from '../../../test/support/scene.js';

function broadcasting(inRange: boolean) {
  const world = new BridgedScenes({ north: 'standard', south: 'standard', east: 'standard' });
  const [north, south, east] = world.sites;
  const [a, b] = [north.radio('a'), south.radio('b')];
  if (inRange) world.overlap(north.relay, south.relay, east.relay);
  world.act(a, { type: 'startBroadcast' });
  world.run(60_000);
  return { world, north, south, a, b };
}

test.each([false, true])("a broadcast crosses in its user's name and ends with it; in range: %s", (inRange) => {
  const { world, north, a, b } = broadcasting(inRange);
  expect(eventsOf(b)[0]).toMatchObject({ type: 'broadcastStarted', broadcast: { originatorId: user('a') } });
  expect(sentBy(north.relay)).toEqual([]);
  world.act(a, { type: 'releaseBroadcast' });
  world.run(4000);
  expect(storyOf(b)).toEqual(['broadcastStarted', 'broadcastJoined', 'broadcastEnded:originator']);
  clearRecords(...world.sites.map(({ relay }) => relay));
  world.run(60_000);
  expect(world.sites.flatMap(({ relay }) => sentBy(relay))).toEqual([]);
});

test('a mirrored broadcast outlasts a brief cut, and leaves the control room free to make its own', () => {
  const { world, south, b } = broadcasting(false);
  south.link(false);
  world.run(2000);
  south.link(true);
  world.act(south.relay, { type: 'startBroadcast' });
  world.act(south.relay, { type: 'releaseBroadcast' });
  world.run(10_000);
  expect(b.station.instances('broadcast')).toMatchObject([{ state: { broadcast: { originatorId: user('a') } } }]);
});

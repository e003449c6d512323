import { expect, test } from 'vitest';
import { BridgedScenes } from '../../../test/support/bridged-scenes.js';
import { clearRecords, sentBy, storyOf, user } from '../../../test/support/scene.js';

const [RAISE, CANCEL] = [{ type: 'raiseAlert', locationHex: '0102' }, { type: 'cancelAlert' }];

function scenes() {
  const world = new BridgedScenes({ north: 'standard', south: 'rel13-draft' });
  const [north, south] = world.sites;
  return { world, north, south, a: north.radio('a', { organization: 'Fire' }), b: south.radio('b') };
}

test("an alert is repeated under its user's ID, outside the relay's own emergency state, until it is cancelled", () => {
  const { world, north, south, a, b } = scenes();
  world.act(a, RAISE);
  world.run(120_000);
  expect(b.stateOf('heardAlert', user('a')).alert).toMatchObject({ organization: 'Fire', locationHex: '0102' });
  expect(north.relay.stateOf('heardAlert', user('a')).mirroredAt).toEqual(['south']);
  expect([south.relay.stateOf('ownAlert').name, south.scene.alerts, storyOf(south.relay)]).toEqual(['E1', [], []]);
  world.act(a, CANCEL);
  expect(storyOf(b)).toEqual(['alertRaised', 'alertCancelled']);
  expect(south.relay.station.count('heardAlert')).toBe(0);
});

test("the control room's alert crosses too, and so does its cancel", () => {
  const { world, north, south, b } = scenes();
  world.act(north.relay, RAISE);
  expect(south.relay.stateOf('ownAlert').name).toBe('E1');
  world.act(north.relay, CANCEL);
  expect(storyOf(b)).toEqual(['alertRaised', 'alertCancelled']);
});

test.each(['a cut link', 'silence'])('after %s an alert is left to lapse, and is never cancelled', (cause) => {
  const { world, north, south, a, b } = scenes();
  world.act(a, RAISE);
  if (cause === 'silence') world.inRange(a, false);
  else north.link(false);
  world.run(120_000);
  expect(storyOf(b)).toEqual(['alertRaised', 'alertLapsed']);
  expect(south.relay.station.count('heardAlert')).toBe(0);
});

test('a cancel crosses after a cut', () => {
  const { world, south, a, b } = scenes();
  world.act(a, RAISE);
  south.link(false);
  world.act(a, CANCEL);
  south.link(true);
  world.run(1000);
  expect(storyOf(b)).toEqual(['alertRaised', 'alertCancelled']);
});

test('relays in range do not keep an alert alive between them', () => {
  const { world, north, south, a } = scenes();
  world.overlap(north.relay, south.relay);
  world.act(a, RAISE);
  world.run(60_000);
  world.inRange(a, false);
  world.run(40_000);
  expect([storyOf(north.relay), storyOf(south.relay)]).toEqual([['alertRaised', 'alertLapsed'], []]);
  clearRecords(north.relay, south.relay);
  world.run(60_000);
  expect([...sentBy(north.relay), ...sentBy(south.relay)]).toEqual([]);
});

test('an alert that both relays hear is repeated by neither, even if only one hears it cancelled', () => {
  const { world, north, south, a } = scenes();
  world.overlap(a, south.relay);
  world.act(a, RAISE);
  world.run(20_000);
  world.air.drops = ({ to }) => to === south.relay.address;
  world.act(a, CANCEL);
  world.run(60_000);
  expect([north, south].flatMap(({ relay }) => sentBy(relay, 'GROUP_EMERGENCY_ALERT'))).toEqual([]);
});

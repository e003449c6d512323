import { expect, test } from 'vitest';
import { broadcastsOf, groupTiles } from './group-tiles.js';

const relay = (id, groups = ['g'], online = true) => ({ id, online, groups: groups.map((id) => ({ id, name: '' })) });
const call = (relayId, fields = {}) => ({
  id: 'a',
  relayId,
  groupId: 'g',
  callType: 'CALL_TYPE_BASIC',
  stale: false,
  ...fields,
});
const sitesOf = (tile) => tile.sites.map((site) => site.relay.id);
const EMERGENCY = { callType: 'CALL_TYPE_EMERGENCY' };

test('one call that several relays hear is one tile, which shows the graver account', () => {
  const tiles = groupTiles([relay('east'), relay('north'), relay('south')], [call('north'), call('south', EMERGENCY)]);
  expect(tiles).toMatchObject([{ call: EMERGENCY }]);
  expect(sitesOf(tiles[0])).toEqual(['south', 'north', 'east']);
});

test('separate calls on one group have a tile each', () => {
  const tiles = groupTiles([relay('north'), relay('south')], [call('north'), call('south', { id: 'b' })]);
  expect(tiles.map(sitesOf)).toEqual([['north'], ['south']]);
  expect(tiles[0].key).not.toBe(tiles[1].key);
});

test('commands go to a relay that is online, and to the one that has joined', () => {
  const joined = { participation: 'PARTICIPATION_JOINED' };
  const relays = [relay('a', ['g'], false), relay('b'), relay('c')];
  expect(sitesOf(groupTiles(relays, [call('a', joined), call('b'), call('c', joined)])[0])).toEqual(['c', 'b', 'a']);
});

test('only a priority moves a tile out of the order of names', () => {
  const calls = [call('n', { groupId: 'g10' }), call('n', { groupId: 'z', ...EMERGENCY })];
  expect(groupTiles([relay('n', ['g10', 'z', 'g2'])], calls).map(({ groupId }) => groupId)).toEqual(['z', 'g2', 'g10']);
});

test('a broadcast that two relays hear under two IDs is one', () => {
  const broadcast = { callType: 'CALL_TYPE_BROADCAST', startedBy: 'u' };
  const calls = [call('north', broadcast), call('south', { ...broadcast, id: 'b' })];
  const [tile] = groupTiles([relay('north'), relay('south')], calls);
  expect([tile.call, broadcastsOf(tile).length]).toEqual([undefined, 1]);
});

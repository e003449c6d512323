import { expect, test } from 'vitest';
import { queryOf } from './history-filter.js';

test('a query holds only what was chosen, with local times as instants', () => {
  const query = queryOf({ userId: ' sip:a&b@x ', groupId: 'g', relayId: '', since: '2020-06-01T12:00', until: '' });
  query.delete('kinds');
  expect(Object.fromEntries(query)).toEqual({
    newestFirst: 'true',
    userIds: 'sip:a&b@x',
    groupIds: 'g',
    groupsOnly: 'true',
    since: new Date(2020, 5, 1, 12).toISOString(),
  });
});

test("talk is left out, except from a call's timeline or when asked for", () => {
  const filters = [{}, { callId: 'c' }, { withTalk: true }, { callId: 'c', withTalk: false }, { kind: 'talkPressed' }];
  const talkIn = (filter) =>
    queryOf(filter)
      .getAll('kinds')
      .filter((kind) => kind.startsWith('talk'));
  expect(filters.map(talkIn)).toEqual([[], ['talkEnded'], ['talkEnded'], [], ['talkPressed']]);
});

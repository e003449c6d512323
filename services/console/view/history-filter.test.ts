import { expect, test } from 'vitest';
import { queryOf } from './history-filter.js';

test('a query holds only what was chosen, with local times as instants', () => {
  const query = queryOf({ userId: ' sip:a&b@x ', groupId: 'g', relayId: '', since: '2020-06-01T12:00', until: '' });
  expect(Object.fromEntries(query)).toEqual({
    newestFirst: 'true',
    userIds: 'sip:a&b@x',
    groupIds: 'g',
    groupsOnly: 'true',
    since: new Date(2020, 5, 1, 12).toISOString(),
  });
});

import { expect, test } from 'vitest';
import { radioRows } from './radio-rows.js';

test('a radio that several relays know is one row, from the relay that heard it last', () => {
  const radio = { userId: 'z', userName: 'Ladder 3', address: '10.0.0.3', stale: false };
  const rows = radioRows([
    { userId: 'a', userName: '', relayId: 'north', address: '', stale: false },
    { ...radio, relayId: 'north', lastHeardAt: '2020-01-01T00:00:00Z' },
    { ...radio, relayId: 'south', lastHeardAt: '2020-01-01T00:00:00.500Z', stale: true },
  ]);
  expect(rows).toMatchObject([
    { key: 'z', radio: { relayId: 'south' }, relayIds: ['north', 'south'], reachable: true },
    { key: 'a', reachable: false },
  ]);
});

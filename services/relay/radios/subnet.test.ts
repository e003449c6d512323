import { expect, test } from 'vitest';
import { findLocalAddress } from '../../../libs/air/addresses.js';
import { FIRE_1 } from '../../../test/support/raw-radio.js';
import { relayConfig } from '../config/config.js';
import { radiosSubnet } from './subnet.js';

const isOnSubnet = radiosSubnet(
  relayConfig.parse({
    id: 'north',
    userId: 'sip:dispatch@example.org',
    address: '127.0.0.1',
    dispatcher: '127.0.0.1:50051',
    groups: [FIRE_1],
    radioSubnets: ['192.0.2.0/25', '224.0.0.0/3', '::/0'],
    radios: [{ id: 'a', address: '198.51.100.7' }],
  }),
  (family) => findLocalAddress('127.0.0.1', family),
);

test.each([
  ['127.9.9.9', "in the interface's prefix", true],
  ['169.254.1.2', 'link-local', true],
  ['192.0.2.127', 'in a configured subnet', true],
  ['198.51.100.7', "a configured radio's", true],
  ['192.0.2.128', 'beyond a configured subnet', false],
  ['198.51.100.8', 'beside a configured radio', false],
  ['239.255.0.9', 'multicast', false],
  ['2001:db8::1', 'of a family that no group has', false],
])("%s is %s, so whether it is on the radios' subnet is %s", (address, _, expected) => {
  expect(isOnSubnet(address)).toBe(expected);
});

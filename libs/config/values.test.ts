import fc from 'fast-check';
import { expect, test } from 'vitest';
import { duration, formatDuration, formatHostPort, hostPort, isLoopback } from './values.js';

test.each([
  ['40ms', 40],
  ['30 S', 30_000],
  ['1.5s', 1500],
  ['1.1s', 1100],
  ['10M', 600_000],
  ['2h', 7_200_000],
  ['7d', 604_800_000],
  ['0s', 0],
])('the duration %s is %d ms', (text, ms) => {
  expect(duration.parse(text)).toBe(ms);
});

test.each([40, '40', '-1s', '1,5s', '1h30m', '0.4ms', '3 weeks', 's', `${'9'.repeat(20)}d`])(
  '%j is no duration',
  (text) => {
    expect(duration.safeParse(text).error?.issues[0]?.message).toMatch(/^expected a duration with a unit/);
  },
);

test('a duration is written in its largest whole unit, and reads back the same', () => {
  expect([0, 40, 1500, 90_000, 600_000, 86_400_000].map(formatDuration).join()).toBe('0s,40ms,1500ms,90s,10m,1d');
  fc.assert(
    fc.property(fc.maxSafeNat(), (ms) => duration.parse(formatDuration(ms)) === ms),
    { seed: 1 },
  );
});

test.each([
  ['127.0.0.1:8080', '127.0.0.1', 8080],
  ['[::1]:80', '::1', 80],
  ['[fe80::1%eth0]:65535', 'fe80::1%eth0', 65_535],
  ['dispatcher.example.org:0', 'dispatcher.example.org', 0],
])('the address %s reads and writes back', (text, host, port) => {
  expect(hostPort.parse(text)).toEqual({ host, port });
  expect(formatHostPort({ host, port })).toBe(text);
});

test.each(['8080', ':8080', 'host', 'host:65536', '::1:80', '[host]:80', '127.0.0.256:80', '127.1:80', 'http://a:80'])(
  '%s is no address',
  (text) => {
    expect(hostPort.safeParse(text).error?.issues[0]?.message).toMatch(/^expected a host and a port/);
  },
);

test('only loopback addresses and localhost count as loopback', () => {
  const loopback = ['127.0.0.1', '127.8.9.1', '::1', '0:0:0:0:0:0:0:1', '::ffff:127.0.0.1', 'LocalHost'];
  const others = [
    '0.0.0.0',
    '::',
    '128.0.0.1',
    '::ffff:10.0.0.1',
    '127.0.0.1.example.org',
    'localhost.example.org',
    '',
  ];
  expect([...loopback, ...others].filter(isLoopback)).toEqual(loopback);
});

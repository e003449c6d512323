import { expect, test } from 'vitest';
import { proxyFor } from './proxy.js';
import { uplinkKeys } from './settings.js';

const http_proxy = 'http://proxy.example.org:3128';

test.each([
  ['centre.example.org', undefined, { http_proxy }, 'http_proxy'],
  ['centre.example.org', undefined, { http_proxy, https_proxy: http_proxy }, 'https_proxy'],
  ['centre.example.org', undefined, { http_proxy, no_proxy: 'other,.example.org' }, undefined],
  ['centre.example.org', undefined, { http_proxy: 'socks5://proxy.example.org' }, undefined],
  ['192.0.2.7', undefined, { http_proxy, no_proxy: '192.0.2.0/24' }, undefined],
  ['192.0.3.7', undefined, { http_proxy, no_proxy: '192.0.2.0/24,192.0.3.0/99' }, 'http_proxy'],
  ['centre.example.org', 'None', { http_proxy }, undefined],
  ['centre.example.org', http_proxy, { no_proxy: 'example.org' }, 'uplink.proxy'],
  ['127.0.0.1', undefined, { http_proxy }, undefined],
  ['localhost', http_proxy, {}, undefined],
  ['::1', http_proxy, {}, undefined],
])('to %s, with the setting %s and %o, the proxy is that of %s', (host, proxy, env, source) => {
  expect(proxyFor(host, uplinkKeys.parse({ proxy }).proxy, env)?.source).toBe(source);
});

test.each([
  'proxy.example.org:3128',
  'https://proxy.example.org',
  'http://',
  'http://proxy:0',
  'http://proxy/a.pac',
  '',
])('%j is refused as a proxy', (proxy) =>
  expect(() => uplinkKeys.parse({ proxy })).toThrow('expected environment, none or a URL'),
);

import { X509Certificate } from 'node:crypto';
import { expect, test } from 'vitest';
import { initFolder } from '../../test/support/secure-rig.js';
import { checkServerIdentity } from './server-identity.js';

test('a certificate is good for its own IPv6 address, however written, and for no other', async () => {
  const site = await initFolder('--host', '2001:db8::1');
  const certificate = new X509Certificate(site.read('dispatcher/dispatcher.crt')).toLegacyObject();
  const hosts = ['2001:db8::1', '2001:DB8:0::1', 'localhost', '2001:db8::2', 'fe80::1%eth0', 'example.org'];
  expect(hosts.filter((host) => !checkServerIdentity(host, certificate))).toEqual(hosts.slice(0, 3));
});

import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ALICE, BOB } from '../../test/support/call-keys.js';
import { scratchFolder } from '../../test/support/cli.js';
import { needsApt, oracle } from '../../test/support/oracles.js';
import { newCallKey } from './call-key.js';
import { Party } from './exchange.js';
import { identifierOf, identityIn, startOfPeriod } from './keys.js';
import { readIMessage, writeIMessage } from './message.js';
import { fromHex, octetsOf } from './octets.js';
import { power } from './pairing.js';
import { g } from './parameters.js';
import { encapsulate, exponentOf } from './sakke.js';
import { issueTestKeys } from './test-keys.js';

const { periodNo } = ALICE;
const time = startOfPeriod(periodNo, ALICE.kms);

test('wolfSSL accepts our signature and recovers our key, and we its, under keys that we issued', (context) => {
  const wolfssl = oracle(context, 'wolfssl');
  const issued = issueTestKeys([ALICE.userId, BOB.userId], [periodNo], ALICE.kms);
  const [alice, bob] = issued.map((material) => identityIn(material, periodNo));
  const { kms } = alice;
  const [aliceId, bobId] = [alice, bob].map(({ userId }) => identifierOf(userId, kms, periodNo));

  const key = newCallKey();
  const ours = readIMessage(new Party(alice).offer(key, bob.userId, time));
  expect(wolfssl('verify', aliceId, kms.pubAuthKey, ours.signature, ours.signed[0])).toEqual([Buffer.of(1)]);
  expect(wolfssl('verify', bobId, kms.pubAuthKey, ours.signature, ours.signed[0])).toEqual([Buffer.of(0)]);
  expect(wolfssl('decapsulate', bobId, kms.pubEncKey, bob.decryptKey, ours.sakke)).toEqual([key.pck]);

  const { pck } = newCallKey();
  const [sakke] = wolfssl('encapsulate', bobId, kms.pubEncKey, pck);
  const sign = (signed: Buffer) =>
    wolfssl('sign', aliceId, kms.pubAuthKey, alice.signingKey, alice.pubToken, signed)[0];
  const theirs = readIMessage(writeIMessage({ ...ours, sakke }, sign));
  expect(new Party(bob).open(theirs, alice.userId)).toEqual({ ...key, pck });
});

test('wolfSSL agrees where the identity and g^r begin with a zero octet, which no published vector has', (context) => {
  const [id, ssv] = [Buffer.alloc(32, 7).fill(0, 0, 1), octetsOf(204, 16)];
  const Z = fromHex(BOB.kms.pubEncKey);
  expect(octetsOf(power(g, exponentOf(ssv, id)), 128)[0]).toBe(0);
  expect(oracle(context, 'wolfssl')('encapsulate', id, Z, ssv)).toEqual([encapsulate(ssv, id, Z)]);
});

test('tshark decodes our I_MESSAGE', (context) => {
  needsApt(context, 'tshark');
  const key = newCallKey();
  const offer = new Party(ALICE).offer(key, BOB.userId, time);
  const [text, capture] = ['offer.txt', 'offer.pcap'].map((name) => join(scratchFolder(), name));
  writeFileSync(text, `0000 ${offer.toString('hex').replace(/../g, '$& ')}\n`);
  execFileSync('text2pcap', ['-q', '-u', '2269,2269', text, capture], { stdio: 'pipe' });
  const expected = {
    '_ws.malformed': '',
    'mikey.type': '26',
    'mikey.csb_id': `0x${key.keyId.toString(16)}`,
    'mikey.rand.data': key.rand.toString('hex'),
    'mikey.id.role': '1,2,6,7',
    'mikey.id.data': [ALICE.userId, BOB.userId, ALICE.kms.uri, ALICE.kms.uri].join(),
    'mikey.sakke.len': '273',
    'mikey.sign.type': '2',
    'mikey.sign.data': offer.subarray(-129).toString('hex'),
  };
  const fields = Object.keys(expected).flatMap((field) => ['-e', field]);
  const options = ['-n', '-r', capture, '-d', 'udp.port==2269,mikey', '-T', 'fields', ...fields];
  const decoded = execFileSync('tshark', options, { encoding: 'utf8', stdio: 'pipe' });
  expect(decoded.replace(/\n$/, '').split('\t')).toEqual(Object.values(expected));
});

import { expect, test } from 'vitest';
import { dispatcherConfig } from './config.js';

const mistakes = (config) => dispatcherConfig.safeParse(config).error?.issues.map(({ path }) => path.join('.'));

test('an empty configuration listens on loopback and keeps a month of events', () => {
  expect(dispatcherConfig.parse({})).toMatchObject({
    grpc: { host: '127.0.0.1', port: 50051 },
    http: { host: '127.0.0.1', port: 8080 },
    insecure: false,
    retention: { age: 30 * 86_400_000, events: 1_000_000 },
  });
});

test('an address beyond loopback is a mistake unless insecure is set', () => {
  const open = { grpc: '0.0.0.0:50051', http: '[::]:8080' };
  expect(mistakes(open)).toEqual(['grpc', 'http']);
  expect(mistakes({ ...open, insecure: true })).toBeUndefined();
});

test('beyond loopback each port takes both TLS and tokens', () => {
  const open = { grpc: '0.0.0.0:50051', http: '[::]:8080' };
  const [tls, tokensFile] = [{ caFile: 'ca', certFile: 'cert', keyFile: 'key' }, 'tokens'];
  expect(mistakes({ ...open, tls, tokensFile })).toBeUndefined();
  expect(mistakes({ ...open, tls })).toEqual(['grpc', 'http']);
  expect(mistakes({ ...open, tokensFile })).toEqual(['grpc', 'http']);
  expect(mistakes({ ...open, tls, tokensFile, httpTls: false })).toEqual(['http']);
  expect(mistakes({ ...open, tls, tokensFile, httpTls: false, insecure: true })).toBeUndefined();
  expect(mistakes({ ...open, tokensFile, httpTls: { certFile: 'cert', keyFile: 'key' } })).toEqual(['grpc']);
  expect(mistakes({ httpTls: true })).toEqual(['httpTls']);
});

test('a malformed address, an unknown key or a useless retention is one mistake each', () => {
  expect(mistakes({ http: '8080' })).toEqual(['http']);
  expect(mistakes({ htp: '127.0.0.1:1' })).toEqual(['']);
  expect(mistakes({ retention: { age: '30ms', events: 0 } })).toEqual(['retention.age', 'retention.events']);
});

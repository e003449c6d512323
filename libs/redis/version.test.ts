import { EventEmitter } from 'node:events';
import { expect, test } from 'vitest';
import { watchVersion } from './version.js';

test.each([
  ['redis_version:6.0.16', 'Redis 6.0.16 is too old: 6.2 or later is needed'],
  ['redis_version:5.10.1', 'Redis 5.10.1 is too old: 6.2 or later is needed'],
  ['redis_version:6.2.0', undefined],
  ['redis_version:10.0.0', undefined],
  ['hidden', undefined],
])('a server that says %s is judged %s', async (line, problem) => {
  const client = Object.assign(new EventEmitter(), { info: async () => `# Server\r\n${line}\r\n` });
  const judged = new Promise((resolve) => watchVersion(client, resolve));
  client.emit('ready');
  expect(await judged).toBe(problem);
});

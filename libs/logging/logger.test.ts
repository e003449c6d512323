import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';

const BUILT = new URL('../../dist/libs/logging/logger.js', import.meta.url);

function start(code: string) {
  return spawn(process.execPath, ['--input-type=module', '-e', `import { createLogger } from '${BUILT}'; ${code}`]);
}

test('off a terminal it writes JSON to stderr, with no raw control in it', async () => {
  const child = start(String.raw`
    createLogger('quiet', 'silent').fatal('hidden');
    const log = createLogger('relay', 'info');
    log.debug('hidden');
    log.info({ userId: 'a\n\x9b\u202e' }, 'Heard');`);
  const [stdout, stderr] = await Promise.all([text(child.stdout), text(child.stderr)]);
  expect(stdout).toBe('');
  expect(stderr).toMatch(/^[ -~]+\n$/);
  expect(JSON.parse(stderr)).toMatchObject({ level: 'info', name: 'relay', msg: 'Heard', userId: 'a\n\x9b\u202e' });
});

test('no line is lost when the process ends abruptly', async () => {
  const child = start(`
    process.stderr.write('');
    const log = createLogger('relay', 'info');
    for (let n = 0; n < 5000; n++) log.info({ n }, 'Line');
    process.kill(process.pid, 'SIGKILL');`);
  expect((await text(child.stderr)).match(/"Line"/g)).toHaveLength(5000);
});

test('the process carries on when nobody reads its log any more', async () => {
  const child = start(`const log = createLogger('relay', 'info'); for (let n = 0; n < 100; n++) log.info('Line');`);
  child.stderr.destroy();
  expect(await once(child, 'exit')).toEqual([0, null]);
});

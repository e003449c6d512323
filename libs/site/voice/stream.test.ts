import { Duplex } from 'node:stream';
import { expect, onTestFinished, test, vi } from 'vitest';
import { VoiceStream } from './stream.js';

test('speech that comes close together shares a message, and nothing overtakes it', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  const sent: string[] = [];
  const line = new Duplex({
    objectMode: true,
    read() {},
    write({ message: { $case, value } }, _, done) {
      sent.push(`${$case} ${(value.parts ?? [value]).map(({ burstId }) => burstId).join('')}`);
      done();
    },
  });
  const stream = new VoiceStream(Object.assign(line, { cancel() {} }));
  onTestFinished(() => {
    stream.close('the test is over');
    vi.useRealTimers();
  });
  const say = async (burstId: string, thenMs: number) => {
    stream.send({ $case: 'speech', value: { burstId, speech: undefined } });
    await vi.advanceTimersByTimeAsync(thenMs);
  };

  await say('a', 1);
  expect(sent).toEqual(['speech a']);
  await say('b', 1);
  await say('c', 4);
  await say('d', 0);
  stream.send({ $case: 'end', value: { burstId: 'd', frameCount: 1 } });
  await vi.advanceTimersByTimeAsync(20);
  expect(sent).toEqual(['speech a', 'batch bc', 'speech d', 'end d']);
});

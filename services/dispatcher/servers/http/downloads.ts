/** Recordings as files, over HTTP. */
import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import type { FastifyInstance } from 'fastify';
import type { Burst } from '../../../../libs/api/monp/gateway/v1/voice.js';
import { readAwb } from '../../../../libs/media/awb.js';
import { createDecoder } from '../../../../libs/media/decoder.js';
import { FRAME_SAMPLES, type Frame } from '../../../../libs/media/frame.js';
import { pcmToBytes } from '../../../../libs/media/pcm.js';
import { wavHeader } from '../../../../libs/media/wav.js';
import type { Recordings } from '../../recordings/recordings.js';
import { Refused } from '../../refusal.js';
import { grantOf } from './gate.js';

export const AUDIO_TYPES = { wav: 'audio/wav', awb: 'audio/AMR-WB' };

/** Live voice and signalling get to run after each step. */
const DECODE_STEP_FRAMES = 10;
const MAX_NAME_CHARACTERS = 40;

export function addDownloads(app: FastifyInstance, recordings: Recordings, maxAtOnce: number): void {
  let running = 0;
  for (const [extension, type] of Object.entries(AUDIO_TYPES)) {
    const url = `/v1/recordings/:id.${extension}`;
    app.get<{ Params: { id: string } }>(url, { exposeHeadRoute: false }, async (request, reply) => {
      if (running >= maxAtOnce)
        throw new Refused('LIMIT_REACHED', `this dispatcher is already sending ${maxAtOnce} recordings`);
      running++;
      const grant = grantOf(request);
      try {
        const { recording, awb } = await recordings.get(grant.caller(), request.params.id);
        reply.type(type).header('content-disposition', `attachment; filename="${nameOf(recording)}.${extension}"`);
        if (extension === 'awb') return await reply.send(awb);
        const frames = readAwb(awb);
        const header = wavHeader(frames.length * FRAME_SAMPLES);
        reply.header('content-length', header.length + 2 * frames.length * FRAME_SAMPLES);
        return await reply.send(Readable.from(decoded(header, frames), { objectMode: false, signal: grant.revoked }));
      } finally {
        running--;
      }
    });
  }
}

async function* decoded(header: Buffer, frames: Frame[]): AsyncGenerator<Buffer> {
  yield header;
  const decoder = await createDecoder();
  try {
    for (let start = 0; start < frames.length; start += DECODE_STEP_FRAMES) {
      yield pcmToBytes(decoder.decode(frames.slice(start, start + DECODE_STEP_FRAMES)));
      await setImmediate();
    }
  } finally {
    decoder.close();
  }
}

/** Such as 20260301T120000Z-engine-7-0b1c2d3e. A radio chooses its own ID, so only letters and digits are taken. */
function nameOf({ id, startedAt, talker }: Burst): string {
  const time = startedAt?.toISOString().replace(/[-:]|\.\d+/g, '');
  const words = talker
    .replace(/^\w+:|@.*/gs, '')
    .slice(0, MAX_NAME_CHARACTERS)
    .match(/[A-Za-z0-9]+/g);
  return [time, ...(words ?? []), id.slice(0, 8)].join('-');
}

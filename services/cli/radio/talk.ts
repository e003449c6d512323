/** Talking from a file, and what floor control says about it. */

import { readFile, stat } from 'node:fs/promises';
import { ConfigError } from '../../../libs/config/user-file.js';
import type { DenyCause, FloorEvent, RevokeCause } from '../../../libs/floor/state.js';
import { isAmrFile, readAwb } from '../../../libs/media/awb.js';
import { loadEncoder } from '../../../libs/media/encoder.js';
import { FRAME_MS, FRAME_SAMPLES, type Frame } from '../../../libs/media/frame.js';
import { readWav } from '../../../libs/media/wav.js';
import { MAX_WAITING_FRAMES } from '../../../libs/speech/pacer.js';
import type { RadioContext } from './context.js';
import { CommandRefused } from './errors.js';
import type { Narration } from './narration.js';

const MAX_FILE_BYTES = 128 * 1024 * 1024;

const CAUSES: Record<DenyCause | RevokeCause, string> = {
  busy: 'another user has the floor',
  internalError: "the talker's radio has a fault",
  onlyParticipant: 'nobody else is in the call',
  retryAfter: 'it is too soon to ask again',
  receiveOnly: 'you can only listen to this call',
  noResources: "the talker's radio has no resources",
  queueFull: 'the queue is full',
  other: 'no cause was given',
  noAnswer: "the talker's radio did not answer",
  notAccepted: 'you did not take your turn',
  callEnded: 'the call ended',
  noMedia: 'the call has no working media',
  noKey: "the call is encrypted, and this radio does not have the group's key",
  preempted: 'a user of higher priority took the floor',
  timeLimit: 'you reached the time limit',
  collision: 'another user was talking too',
};

/** Returns once all is said. */
export async function talk(file: string, { radio, signal }: RadioContext): Promise<void> {
  const call = radio.talkSession;
  if (!call) throw new CommandRefused('there is no call to talk in, or it is one of MCVideo');
  const frames = await framesOf(file, call.bestMode);
  signal.throwIfAborted();
  const speaking = radio.talkSession;
  const cancel = (): void => speaking?.cancel();
  signal.addEventListener('abort', cancel);
  const outcome = await radio.talk(frames);
  signal.removeEventListener('abort', cancel);
  if ('cause' in outcome) throw new CommandRefused(CAUSES[outcome.cause]);
}

/** The text is not yet printable. */
export function narrateFloor(event: FloorEvent, ownId: string): Narration | undefined {
  switch (event.type) {
    case 'granted':
      return ['floor-granted', 'you have the floor'];
    case 'queued':
      return ['floor-queued', `you are ${event.position ? `number ${event.position} ` : ''}in the queue`];
    case 'denied':
      return ['floor-denied', CAUSES[event.cause]];
    case 'warning':
      return ['floor-warning', `${event.remainingMs / 1000} s of your talk time are left`];
    case 'revoked':
      return ['floor-revoked', CAUSES[event.cause]];
    case 'released':
      return ['floor-released', 'you let go of the floor'];
    case 'talker': {
      const { userId = 'an unknown user' } = event.talker;
      return userId === ownId ? undefined : ['floor-taken', `${userId} has the floor`];
    }
    case 'idle':
      return ['floor-idle', 'nobody has the floor'];
    case 'offered':
      return undefined;
  }
}

async function framesOf(file: string, mode: number): Promise<Frame[]> {
  const audio = await readAudio(file).catch((error: Error) => {
    throw new ConfigError(error.message, { cause: error });
  });
  if (audio.length / (Array.isArray(audio) ? 1 : FRAME_SAMPLES) > MAX_WAITING_FRAMES) {
    throw new ConfigError(`expected at most ${(MAX_WAITING_FRAMES * FRAME_MS) / 1000} s of speech`);
  }
  if (Array.isArray(audio)) return audio;
  const support = await loadEncoder();
  if (!support.ok)
    throw new CommandRefused(`a WAV file cannot be encoded; an AMR-WB file needs no encoder. ${support.advice}`);
  const encoder = support.createEncoder({ mode });
  return [...encoder.encode(audio), ...encoder.close()];
}

async function readAudio(file: string): Promise<Frame[] | Int16Array> {
  const found = await stat(file);
  if (!found.isFile() || found.size > MAX_FILE_BYTES) {
    throw new Error(`expected an ordinary file of at most ${MAX_FILE_BYTES / 2 ** 20} MiB`);
  }
  const bytes = await readFile(file);
  return isAmrFile(bytes) ? readAwb(bytes) : readWav(bytes);
}

import { readAwb } from '../../../libs/media/awb.js';
import type { SoftRadio } from '../../radio/soft-radio.js';
import speech from './speech.json' with { type: 'json' };

/** Resolves when the line has been said, or the floor refused. `make-speech.mjs` made the sound. */
export async function say(radio: SoftRadio, line: keyof typeof speech): Promise<void> {
  await radio.talk(readAwb(Buffer.from(speech[line], 'base64')));
}

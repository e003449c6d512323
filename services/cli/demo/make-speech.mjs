// Writes speech.json: the demo's lines, spoken by espeak-ng and coded by the gateway's own encoder, each as an .awb file
// in base64. They are committed so that the demo needs neither of the two. After `npm run build`:
//   node services/cli/demo/make-speech.mjs
import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { writeAwb } from '../../../dist/libs/media/awb.js';
import { loadEncoder } from '../../../dist/libs/media/encoder.js';
import { readWav } from '../../../dist/libs/media/wav.js';

const LINES = {
  onScene: ['en-gb', 'Engine 7 on scene.'],
  mayday: ['en-us+m3', 'Mayday, mayday!'],
  searching: ['en-gb+f3', 'Team 2, still searching.'],
  roadClosed: ['en-us', 'The road is closed.'],
  onOurWay: ['en-us+f2', 'Medic 4, on our way.'],
};
/** 8.85 kbit/s. */
const MODE = 1;

const support = await loadEncoder();
if (!support.ok) throw new Error(support.advice);
const wav = `${import.meta.dirname}/line.wav`;
const speech = {};
for (const [name, [voice, text]] of Object.entries(LINES)) {
  execFileSync('espeak-ng', ['-v', voice, '-z', '-w', wav, text]);
  const encoder = support.createEncoder({ mode: MODE });
  speech[name] = writeAwb([...encoder.encode(readWav(readFileSync(wav))), ...encoder.close()]).toString('base64');
  rmSync(wav);
}
writeFileSync(`${import.meta.dirname}/speech.json`, `${JSON.stringify(speech, undefined, 2)}\n`);

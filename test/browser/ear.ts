import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { pcmFromFloats } from '../../libs/media/pcm.js';
import { ROOT } from '../support/cli.js';
import { pitchesOf } from '../support/tones.js';

/** Takes down what leaves the page's 16 kHz mixer, with the console's own worklet. Call it before the page loads. */
export async function tapSpeech(page: Page) {
  const worklet = readdirSync(join(ROOT, 'dist/console/assets')).find((file) => file.startsWith('capture-'));
  await page.addInitScript((url) => {
    window.heard = [];
    window.AudioContext = class extends AudioContext {
      constructor(options) {
        super(options);
        if (options?.sampleRate !== 16_000) return;
        const mixer = new GainNode(this);
        mixer.connect(this.destination);
        Object.defineProperty(this, 'destination', { value: mixer });
        this.audioWorklet.addModule(url).then(() => {
          window.tap = mixer.connect(new AudioWorkletNode(this, 'capture', { numberOfOutputs: 0 }));
          window.tap.port.onmessage = ({ data }) => data.some(Boolean) && window.heard.push(...data);
        });
      }
    };
  }, `assets/${worklet}`);
  const samples: number[] = [];
  return {
    async tune() {
      for (const sample of await page.evaluate(() => JSON.stringify(window.heard.splice(0))).then(JSON.parse)) {
        samples.push(sample);
      }
      return tuneOf(pcmFromFloats(Float32Array.from(samples)));
    },
    forget: () => void samples.splice(0),
  };
}

/** The pitches in the order in which they came, as "400 1200", however long each lasted and whatever pauses fell. */
export function tuneOf(pcm: Int16Array) {
  const pitches = pitchesOf(pcm.filter((sample, index) => sample !== 0 || pcm[index - 1] !== 0)).filter(Boolean);
  return pitches.filter((pitch, index) => pitch !== pitches[index - 1]).join(' ');
}

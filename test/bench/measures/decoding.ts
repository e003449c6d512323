import { decode } from '../../../libs/monp/decode.js';
import { encode } from '../../../libs/monp/encode.js';
import { groupOf } from '../rig/places.js';
import { announcement } from '../rig/radios.js';
import { figure, type Measure } from './measure.js';

const ROUNDS = 9;
const REPEATS = 100_000;

function microsecondsOf(read: () => unknown): number {
  const startedAt = performance.now();
  for (let count = 0; count < REPEATS; count++) if (!read()) throw new Error('The announcement was not read.');
  return ((performance.now() - startedAt) * 1000) / REPEATS;
}

export const decoding: Measure = async () => {
  const message = announcement(groupOf(0));
  const [bytes, text] = [encode(message, 'standard'), JSON.stringify(message)];
  const rounds = Array.from({ length: ROUNDS }, () => ({
    codec: microsecondsOf(() => decode(bytes, 'standard').ok),
    json: microsecondsOf(() => JSON.parse(text)),
  }));
  const median = (key: 'codec' | 'json'): number =>
    rounds.map((round) => round[key]).sort((a, b) => a - b)[ROUNDS >> 1]!;
  const [productUs, baselineUs] = [median('codec'), median('json')];
  return [
    {
      measure: 'Decoding an announcement',
      product: `${figure(productUs)} µs`,
      baseline: `\`JSON.parse\`: ${figure(baselineUs)} µs`,
      target: 'no slower',
      met: productUs <= baselineUs,
      figures: { productUs, baselineUs },
    },
  ];
};

import { z } from 'zod';
import { duration, formatDuration, parsedText } from '../../config/values.js';
import { DEFAULT_HEARTBEAT_MS, HEARTBEAT_RANGE_MS } from '../../uplink/liveness.js';
import { type ProxySetting, parseProxy } from './proxy.js';

const { least, most } = HEARTBEAT_RANGE_MS;

const proxy = parsedText<ProxySetting>(
  'expected environment, none or a URL such as http://proxy.example.org:3128',
  (text) => {
    const word = text.toLowerCase();
    if (word === 'environment' || word === 'none') return word;
    // A path is the sign of a script that chooses proxies, which the relay does not run.
    return /^http:\/\/[^/?#]+(?<!:0)\/?$/.test(word) ? parseProxy(text) : undefined;
  },
);

export const uplinkKeys = z.strictObject({
  heartbeat: duration
    .refine(
      (ms) => ms >= least && ms <= most,
      `expected a duration from ${formatDuration(least)} to ${formatDuration(most)}`,
    )
    .prefault(formatDuration(DEFAULT_HEARTBEAT_MS)),
  proxy: proxy.prefault('environment'),
});

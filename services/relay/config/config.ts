import { mistakesIn } from './mistakes.js';
import { relayKeys } from './schema.js';

export const relayConfig = relayKeys.superRefine((config, context) => {
  for (const mistake of mistakesIn(config)) context.addIssue({ code: 'custom', ...mistake });
});

import { z } from 'zod';
import { duration } from '../../../libs/config/values.js';
import { filePath } from '../../../libs/credentials/settings.js';
import { DEFAULT_CLOCK_SKEW_MS } from '../../../libs/keying/keyring.js';

const SECOND = 1000;
const DAY = 86_400 * SECOND;

/** `privateCalls.security` */
export const securityKeys = z
  .strictObject({
    policy: z.enum(['off', 'accept', 'require']).optional(),
    keyFile: filePath.optional(),
    maxClockSkew: duration
      .refine((ms) => ms >= 2 * SECOND && ms <= DAY, 'expected 2s to 1d')
      .default(DEFAULT_CLOCK_SKEW_MS),
  })
  .superRefine(({ policy, keyFile }, context) => {
    if (policy === undefined && keyFile !== undefined) {
      context.addIssue({ code: 'custom', path: ['policy'], message: 'expected off, accept or require beside keyFile' });
    } else if (policy !== undefined && policy !== 'off' && keyFile === undefined) {
      context.addIssue({ code: 'custom', path: ['keyFile'], message: "expected the file of this relay's keys" });
    }
  })
  .transform(({ policy = 'off', ...others }) => ({ policy, ...others }));

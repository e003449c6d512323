/** The file of one user's own keys, which open the keys of private calls and of groups. */

import { stringify } from 'yaml';
import { z } from 'zod';
import { readConfigFile } from '../config/load.js';
import { ConfigError } from '../config/user-file.js';
import type { DateProblem } from '../credentials/expiry.js';
import { FORMAT, format, resolveListFile } from '../credentials/list-file.js';
import { printable } from '../logging/printable.js';
import { ECCSI_POINT_OCTETS, isEccsiPoint, SCALAR_OCTETS } from '../mikey/eccsi.js';
import { identityIn, type KeyMaterial, periodAt, startOfPeriod, UID_FORMS } from '../mikey/keys.js';
import { POINT_OCTETS, readSakkePoint } from '../mikey/sakke.js';
import { hexOf, quotingNoKey } from './key-text.js';

export const MAX_PERIODS = 400;
/** In seconds. Each change of period costs the key thread a moment. */
export const KEY_PERIOD = { min: 3600, max: 2 ** 32 - 1 };
/** Period 0 begins before 1970, so no clock is in a negative one. */
const MAX_OFFSET = 2 ** 31;
const WARNING_MS = 14 * 86_400_000;
const LATEST_TIME = Date.parse('9999-01-01');

const sakkePoint = hexOf(POINT_OCTETS, (bytes) => readSakkePoint(bytes) !== undefined);
const eccsiPoint = hexOf(ECCSI_POINT_OCTETS, isEccsiPoint);
const uri = z.string().trim().max(255).regex(/^\S+$/, 'expected a URI with no spaces');

const keyFile = z
  .strictObject({
    format,
    userId: uri,
    kms: z.strictObject({
      uri,
      keyPeriod: z.int('expected a whole number of seconds').min(KEY_PERIOD.min).max(KEY_PERIOD.max),
      keyOffset: z.int('expected a whole number of seconds').min(0).max(MAX_OFFSET).default(0),
      uidForm: z.enum(UID_FORMS).default('octets'),
      pubEncKey: sakkePoint,
      pubAuthKey: eccsiPoint,
    }),
    keys: z
      .array(
        z.strictObject({
          periodNo: z.int().min(0),
          decryptKey: sakkePoint,
          signingKey: hexOf(SCALAR_OCTETS),
          pubToken: eccsiPoint,
        }),
      )
      .min(1)
      .max(MAX_PERIODS),
  })
  .superRefine(({ kms, keys }, context) => {
    for (const [index, { periodNo }] of keys.entries()) {
      const refuse = (message: string): void =>
        context.addIssue({ code: 'custom', path: ['keys', index, 'periodNo'], message });
      if (keys.findIndex((each) => each.periodNo === periodNo) < index) refuse('this period is listed twice');
      if (startOfPeriod(periodNo, kms) > LATEST_TIME) refuse('this period would begin after the year 9998');
    }
  });

/** Checks the form of each key, but not that they fit together. Throws a ConfigError, which quotes no key. */
export function readKeyFile(file: string, ownerId?: string): KeyMaterial {
  return quotingNoKey(file, () => {
    const { userId, kms, keys } = resolveListFile(readConfigFile(file), keyFile);
    if (ownerId === undefined || userId === ownerId) return { userId, kms, keys };
    throw new ConfigError(printable(`${file}: these keys are for ${userId}, not for ${ownerId}`));
  });
}

export function formatKeyFile(material: KeyMaterial): string {
  return stringify({ format: FORMAT, ...material }, { lineWidth: 0 });
}

export function describeInvalidKeys(file: string, periodNo: number, names: string[]): string {
  const cause = 'it is for another user, period or KMS, or kms.uidForm is wrong';
  return names.map((name) => `${file}: the ${name} of period ${periodNo} is not valid: ${cause}`).join('\n');
}

/** When the unbroken run of periods from now on ends. Undefined if there are no keys for now. */
export function endOfKeys(material: KeyMaterial, now: number): Date | undefined {
  const current = periodAt(now, material.kms);
  let next = current;
  while (identityIn(material, next)) next++;
  return next === current ? undefined : new Date(startOfPeriod(next, material.kms));
}

export function periodProblemOf(file: string, material: KeyMaterial, now: number): DateProblem | undefined {
  const end = endOfKeys(material, now);
  if (!end) {
    const period = `period ${periodAt(now, material.kms)}, which the clock says it is (${new Date(now).toISOString()})`;
    return { invalid: true, message: `${file} has no keys for ${period}, so protected calls fail` };
  }
  if (end.getTime() - now > WARNING_MS) return undefined;
  const next = periodAt(end.getTime(), material.kms);
  return { invalid: false, message: `${file} runs out at ${end.toISOString()}; add the keys of period ${next}` };
}

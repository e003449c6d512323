/** What `check` says of the keys for private calls. Each answer is a list of remarks. */

import { statSync } from 'node:fs';
import { ConfigError } from '../../libs/config/user-file.js';
import { JOBS } from '../../libs/keying/jobs.js';
import { describeInvalidKeys, endOfKeys, periodProblemOf, readKeyFile } from '../../libs/keying/key-file.js';
import { type Identity, type KeyMaterial, periodAt, startOfPeriod } from '../../libs/mikey/keys.js';
import { dialectOfRadio } from '../relay/config/derived.js';
import type { RelayConfig } from '../relay/config/schema.js';
import { settingsOfPrivateCalls } from '../relay/config/station-settings.js';
import { needsOwnKeys } from '../relay/security/call-security.js';

export function checkKeyFile(file: string): string[] {
  return checkKeys(file, readKeyFile(file));
}

export function checkRelayKeys(config: RelayConfig): string[] {
  const { policy, keyFile } = config.privateCalls.security;
  if (keyFile === undefined) return [];
  if (!needsOwnKeys(config)) return [`${keyFile} is not read, because privateCalls.security.policy is off.`];
  const material = readKeyFile(keyFile, config.userId);
  const remarks = checkKeys(keyFile, material);
  if (policy === 'off') return remarks;
  const { timers, counters } = settingsOfPrivateCalls(config, dialectOfRadio(config), config.address);
  const [own] = usableIn(material).slice(-1);
  const [needed, allowed] = [own ? timeToOpen(own) : 0, timers.TFP1 * counters.CFP1];
  const timing = `opening a call's key takes ${needed} ms here, and a caller waits TFP1 × CFP1 = ${allowed} ms`;
  // The other half is for the air, and for a machine that is busier than now.
  if (needed <= allowed / 2) return [...remarks, `Set-up: ${timing}.`];
  const advice = `raise TFP1 to ${Math.ceil((2 * needed) / counters.CFP1)}ms or more, here and in the radios`;
  return [...remarks, `Warning: ${timing}; ${advice}.`];
}

function checkKeys(file: string, material: KeyMaterial): string[] {
  const mistakes = usableIn(material).map((own) => describeInvalidKeys(file, own.periodNo, JOBS.prepare(own)));
  if (mistakes.some(Boolean)) throw new ConfigError(mistakes.filter(Boolean).join('\n'));
  const { userId, kms, keys } = material;
  const now = Date.now();
  const problem = periodProblemOf(file, material, now);
  if (problem?.invalid) throw new ConfigError(problem.message);
  const end = endOfKeys(material, now) ?? new Date(now);
  const hasGap = keys.some(({ periodNo }) => startOfPeriod(periodNo, kms) > end.getTime());
  const warnings = [
    problem?.message,
    hasGap && `${file} has later periods, but lacks period ${periodAt(end.getTime(), kms)}`,
  ];
  return [
    `${file} has the keys of ${userId} from ${kms.uri}, until ${end.toISOString()}.`,
    ...warnings.filter(Boolean).map((warning) => `Warning: ${warning}.`),
    ...warningIfShared(file),
  ];
}

export function warningIfShared(file: string): string[] {
  const isShared = process.platform !== 'win32' && (statSync(file).mode & 0o004) !== 0;
  return isShared ? [`Warning: every user of this machine can read ${file}; run chmod 600 on it.`] : [];
}

/** The present period and those to come. */
function usableIn({ userId, kms, keys }: KeyMaterial): Identity[] {
  return keys.filter(({ periodNo }) => periodNo >= periodAt(Date.now(), kms)).map((held) => ({ userId, kms, ...held }));
}

/** The best of three, in milliseconds. */
function timeToOpen(own: Identity): number {
  const { mikey } = JOBS.offer(own, own.userId, startOfPeriod(own.periodNo, own.kms));
  const times = Array.from({ length: 3 }, () => {
    const start = performance.now();
    JOBS.open(own, own.userId, mikey);
    return performance.now() - start;
  });
  return Math.ceil(Math.min(...times));
}

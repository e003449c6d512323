import type { Call } from '../../../libs/api/monp/gateway/v1/picture.js';

/** Why silence on these calls does not mean that nobody is talking, if it does not. */
export function whyUnheard(
  calls: (Pick<Call, 'stale' | 'keyMissing' | 'speechRefused'> | undefined)[],
): string | undefined {
  const live = calls.filter((call) => !call?.stale);
  if (live.some((call) => call?.keyMissing)) return 'Encrypted, no key';
  return live.some((call) => call?.speechRefused) ? 'Speech not played' : undefined;
}

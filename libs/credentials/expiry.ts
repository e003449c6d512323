import type { X509Certificate } from 'node:crypto';
import type { Logger } from '../logging/logger.js';
import { DAY_MS } from '../timing/units.js';
import type { TlsIdentity } from './certificates.js';

const WARNING_DAYS = 30;
/** How often a service repeats its warnings. */
export const EXPIRY_CHECK_MS = DAY_MS / 4;

export interface DateProblem {
  /** False while the certificate still works. */
  invalid: boolean;
  message: string;
}

export function expiryOf(certificate: X509Certificate): Date {
  return new Date(certificate.validTo);
}

export function dateProblemOf(subject: string, certificate: X509Certificate): DateProblem | undefined {
  const now = new Date();
  const [from, to] = [new Date(certificate.validFrom), expiryOf(certificate)];
  if (now < from) {
    const message = `${subject} is not valid until ${from.toISOString()}, and the clock says ${now.toISOString()}`;
    return { invalid: true, message };
  }
  if (now > to) return { invalid: true, message: `${subject} expired at ${to.toISOString()}; renew it` };
  if (to.getTime() - now.getTime() > WARNING_DAYS * DAY_MS) return undefined;
  return { invalid: false, message: `${subject} expires at ${to.toISOString()}; renew it before then` };
}

/** The certificates that an identity depends on, by file. Of several CAs that is its issuer, or else the last to end. */
export function certificatesOf({ files, certificate, authorities, issuer }: TlsIdentity): Map<string, X509Certificate> {
  const authority = issuer ?? authorities.toSorted((a, b) => Number(expiryOf(a)) - Number(expiryOf(b))).at(-1);
  const certificates = new Map([[files.certFile, certificate]]);
  return files.caFile && authority ? certificates.set(files.caFile, authority) : certificates;
}

export function dateProblemsOf(identity: TlsIdentity): DateProblem[] {
  return [...certificatesOf(identity)].flatMap(([file, each]) => dateProblemOf(`${file}: the certificate`, each) ?? []);
}

/** A service runs on with an expired certificate: a relay still serves radios, and a renewal needs no restart. */
export function warnOfExpiry(identity: TlsIdentity, log: Logger): void {
  for (const { invalid, message } of dateProblemsOf(identity)) log[invalid ? 'error' : 'warn'](message);
}

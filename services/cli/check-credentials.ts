/** What `check` says of the credential files that a configuration names. Each answer is a list of remarks. */
import { ConfigError } from '../../libs/config/user-file.js';
import { hostsOf, readRelayIdentity, readTlsIdentity, type TlsIdentity } from '../../libs/credentials/certificates.js';
import { readDenyList } from '../../libs/credentials/deny-list.js';
import { dateProblemsOf, expiryOf } from '../../libs/credentials/expiry.js';
import { readTokens } from '../../libs/credentials/tokens.js';
import type { DispatcherConfig } from '../dispatcher/config.js';
import type { RelayConfig } from '../relay/config/schema.js';

export function checkRelayCredentials({ id, tls }: RelayConfig): string[] {
  if (!tls) return [];
  const identity = readRelayIdentity(tls, id);
  if (!identity.issuer) throw new ConfigError(`${tls.certFile}: no CA in ${tls.caFile} signed this certificate`);
  return checkDates(identity, `relay ${id}`);
}

export function checkDispatcherCredentials({ tls, httpTls, tokensFile }: DispatcherConfig): string[] {
  if (tls?.denyFile) readDenyList(tls.denyFile);
  const tokens = tokensFile === undefined ? [] : readTokens(tokensFile);
  return [
    ...[tls, httpTls].flatMap((files) => (files ? checkServer(readTlsIdentity(files, 'server')) : [])),
    ...tokens.map(({ name, role, groups }) => `Token ${name}: ${role} of ${groups?.join(', ') ?? 'every group'}.`),
  ];
}

/** A public CA may sign the dispatcher's certificate while a private one signs the relays', so that is no mistake. */
function checkServer(identity: TlsIdentity): string[] {
  const { files, certificate, issuer } = identity;
  const remarks = checkDates(identity, hostsOf(certificate).join(', '));
  if (issuer || !files.caFile) return remarks;
  return [...remarks, `Warning: no CA in ${files.caFile} signed it, so relays need another in their own caFile.`];
}

function checkDates(identity: TlsIdentity, subject: string): string[] {
  const problems = dateProblemsOf(identity);
  if (problems.some(({ invalid }) => invalid)) throw new ConfigError(problems.map(({ message }) => message).join('\n'));
  return [
    `${identity.files.certFile} is for ${subject}, until ${expiryOf(identity.certificate).toISOString()}.`,
    ...problems.map(({ message }) => `Warning: ${message}.`),
  ];
}

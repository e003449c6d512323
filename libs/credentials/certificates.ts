/** Reads certificates and keys from PEM files. No message here quotes what a file holds. */
import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import { readTextFile } from '../config/text-file.js';
import { ConfigError, readingFile } from '../config/user-file.js';

const PEM_CERTIFICATE = /-----BEGIN CERTIFICATE-----.*?(?:-----END CERTIFICATE-----|$)/gs;
/** Extended key usages, RFC 5280 section 4.2.1.12. */
const USAGES = { server: '1.3.6.1.5.5.7.3.1', client: '1.3.6.1.5.5.7.3.2' };

export interface TlsFiles {
  certFile: string;
  keyFile: string;
  caFile?: string;
}

/** What one end of a TLS connection shows, and whom it trusts. */
export interface TlsIdentity {
  files: TlsFiles;
  /** In PEM, as `node:tls` takes them. */
  pem: { cert: string; key: string; ca: string | undefined };
  certificate: X509Certificate;
  authorities: X509Certificate[];
  /** The one of `authorities` that `certificate` comes from, if any. */
  issuer: X509Certificate | undefined;
}

/** Throws a ConfigError unless the files fit each other and their use. Dates are judged apart, in expiry.ts. */
export function readTlsIdentity(files: TlsFiles, use?: keyof typeof USAGES): TlsIdentity {
  const { certFile, keyFile, caFile } = files;
  const chain = readCertificates(certFile);
  const [certificate] = chain;
  const key = readKey(keyFile);
  const authorities = caFile === undefined ? [] : readCertificates(caFile);
  if (!certificate.checkPrivateKey(key)) throw new ConfigError(`${keyFile}: this is not the key of ${certFile}`);
  if (use && certificate.keyUsage?.includes(USAGES[use]) === false) {
    throw new ConfigError(`${certFile}: expected a certificate for a TLS ${use}, got one for another use`);
  }
  if (authorities.some(({ ca }) => !ca)) {
    throw new ConfigError(`${caFile}: expected CA certificates only, got one that cannot sign others`);
  }
  const pem = {
    cert: chain.join(''),
    key: key.export({ type: 'pkcs8', format: 'pem' }).toString(),
    ca: authorities.join('') || undefined,
  };
  try {
    createSecureContext(pem);
  } catch (error) {
    throw new ConfigError(`${certFile}: TLS cannot use this certificate: ${String(error)}`);
  }
  const issuer = authorities.find((ca) => chain.some((link) => link.checkIssued(ca) && link.verify(ca.publicKey)));
  return { files, pem, certificate, authorities, issuer };
}

export function readRelayIdentity(files: TlsFiles, relayId: string): TlsIdentity {
  const identity = readTlsIdentity(files, 'client');
  const named = commonNameOf(identity.certificate);
  if (named === relayId) return identity;
  throw new ConfigError(`${files.certFile}: expected the certificate of relay ${relayId}, got that of "${named}"`);
}

/** Empty unless there is exactly one. */
export function commonNameOf(certificate: X509Certificate): string {
  const name: unknown = certificate.toLegacyObject().subject?.CN;
  return typeof name === 'string' ? name : '';
}

/** The host names and IP addresses that a server's certificate is for. */
export function hostsOf({ subjectAltName = '' }: X509Certificate): string[] {
  return subjectAltName.split(', ').flatMap((name) => /^(?:DNS|IP Address):(.+)/.exec(name)?.[1] ?? []);
}

export function readCertificates(file: string): [X509Certificate, ...X509Certificate[]] {
  const blocks = readingFile(() => readTextFile(file)).match(PEM_CERTIFICATE) ?? [];
  const [first, ...others] = blocks.map((block, index) => {
    try {
      return new X509Certificate(block);
    } catch {
      throw new ConfigError(`${file}: certificate ${index + 1} is damaged or cut short`);
    }
  });
  if (!first) throw new ConfigError(`${file}: expected a certificate in PEM, which starts with BEGIN CERTIFICATE`);
  return [first, ...others];
}

function readKey(file: string): KeyObject {
  const text = readingFile(() => readTextFile(file));
  const refusal = new ConfigError(`${file}: expected a private key in PEM, with no passphrase`);
  // OpenSSL would ask for the passphrase on the terminal.
  if (text.includes('ENCRYPTED')) throw refusal;
  try {
    return createPrivateKey(text);
  } catch {
    throw refusal;
  }
}

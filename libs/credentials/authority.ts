/** A small certificate authority: one root, which signs the dispatcher's certificate and each relay's. */
import { DAY_MS } from '../timing/units.js';
import 'reflect-metadata';
import { createPrivateKey, KeyObject, randomBytes, webcrypto } from 'node:crypto';
import { isIP } from 'node:net';
import * as x509 from '@peculiar/x509';

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
export const AUTHORITY_DAYS = 20 * 365;

/** A certificate and its private key, in PEM. */
export interface KeyPair {
  cert: string;
  key: string;
}

/** Each authority has a name of its own, so that a certificate from another one is reported as that. */
export async function createAuthority(): Promise<KeyPair> {
  const keys = await generateKeys();
  const certificate = await x509.X509CertificateGenerator.createSelfSigned({
    name: [{ CN: [`monp-gateway CA ${randomBytes(4).toString('hex')}`] }],
    ...validity(AUTHORITY_DAYS),
    keys,
    signingAlgorithm: ALGORITHM,
    extensions: [
      new x509.BasicConstraintsExtension(true, 0, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign | x509.KeyUsageFlags.cRLSign, true),
      await x509.SubjectKeyIdentifierExtension.create(keys.publicKey),
    ],
  });
  return inPem(certificate, keys);
}

/** For a server only, so it cannot open an uplink. */
export function issueDispatcherCertificate(authority: KeyPair, hosts: string[], days: number): Promise<KeyPair> {
  return issue(authority, 'monp-gateway dispatcher', days, [
    new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth]),
    new x509.SubjectAlternativeNameExtension(
      hosts.map((value) => ({ type: isIP(value) ? x509.IP : x509.DNS, value }) as const),
    ),
  ]);
}

/** For a client only, so it cannot pose as the dispatcher. Its common name is the relay's ID. */
export function issueRelayCertificate(authority: KeyPair, relayId: string, days: number): Promise<KeyPair> {
  return issue(authority, relayId, days, [new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.clientAuth])]);
}

async function issue(authority: KeyPair, name: string, days: number, purpose: x509.Extension[]): Promise<KeyPair> {
  const issuer = new x509.X509Certificate(authority.cert);
  const signingKey = createPrivateKey(authority.key).export({ type: 'pkcs8', format: 'der' });
  const keys = await generateKeys();
  const certificate = await x509.X509CertificateGenerator.create({
    subject: [{ CN: [name] }],
    issuer: issuer.subjectName,
    ...validity(days),
    publicKey: keys.publicKey,
    signingKey: await webcrypto.subtle.importKey('pkcs8', signingKey, ALGORITHM, false, ['sign']),
    signingAlgorithm: ALGORITHM,
    extensions: [
      new x509.BasicConstraintsExtension(false, undefined, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
      await x509.SubjectKeyIdentifierExtension.create(keys.publicKey),
      await x509.AuthorityKeyIdentifierExtension.create(issuer.publicKey),
      ...purpose,
    ],
  });
  return inPem(certificate, keys);
}

/** Starts in 1970, as does the clock of a relay with no battery, which learns the time only once it has linked. */
function validity(days: number): { notBefore: Date; notAfter: Date } {
  return { notBefore: new Date(0), notAfter: new Date(Date.now() + days * DAY_MS) };
}

function generateKeys(): Promise<webcrypto.CryptoKeyPair> {
  return webcrypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);
}

function inPem(certificate: x509.X509Certificate, { privateKey }: webcrypto.CryptoKeyPair): KeyPair {
  const key = KeyObject.from(privateKey).export({ type: 'pkcs8', format: 'pem' });
  return { cert: `${certificate.toString('pem')}\n`, key: key.toString() };
}

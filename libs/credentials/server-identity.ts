import { X509Certificate } from 'node:crypto';
import { isIPv6 } from 'node:net';
import { checkServerIdentity as checkAsNode, type PeerCertificate } from 'node:tls';

/** Node's own check, except that Node 22.23 takes an IPv6 address for a DNS name, and so refuses every certificate. */
export function checkServerIdentity(host: string, certificate: PeerCertificate): Error | undefined {
  const isListed = isIPv6(host) && !host.includes('%') && new X509Certificate(certificate.raw).checkIP(host);
  return isListed ? undefined : checkAsNode(host, certificate);
}

import { isIP } from 'node:net';
import type { PeerCertificate } from 'node:tls';
import { type ChannelCredentials, type ChannelOptions, credentials } from '@grpc/grpc-js';
import { checkServerIdentity } from '../credentials/server-identity.js';

/** Sent as the server name in place of an IP address, which RFC 6066 section 3 forbids and Node 26 refuses. */
const NO_NAME = 'dispatcher.invalid';
/** The host of a gRPC target, if it looks like an IP address. */
const IP_HOST = /(?:^|[:/])(?:\[(.+)\]|([\d.]+\.\d+))(?::\d+)?$/;

/** What a channel needs to check the certificate against `serverName`, or else against the host that it dials. */
export function secureChannel(
  address: string,
  { ca, serverName }: { ca?: string | Buffer; serverName?: string },
): [ChannelCredentials, ChannelOptions] {
  const [, ipv6, ipv4] = IP_HOST.exec(address) ?? [];
  const name = serverName || ipv6 || ipv4;
  const roots = ca ? Buffer.from(ca) : null;
  if (!name) return [credentials.createSsl(roots), {}];
  const check = (_sent: string, certificate: PeerCertificate): Error | undefined =>
    checkServerIdentity(name, certificate);
  return [
    credentials.createSsl(roots, null, null, { checkServerIdentity: check }),
    { 'grpc.ssl_target_name_override': isIP(name) ? NO_NAME : name },
  ];
}

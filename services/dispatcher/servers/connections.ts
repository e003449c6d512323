import { X509Certificate } from 'node:crypto';
import type { Server, Socket } from 'node:net';
import { type TLSSocket, type TlsOptions, Server as TlsServer } from 'node:tls';
import type { TlsIdentity } from '../../../libs/credentials/certificates.js';
import type { ClientCertificate } from '../access/gate.js';
import type { Replica } from '../replica.js';

const HANDSHAKE_TIMEOUT_MS = 20_000;
const DISTRUSTS =
  "the client hung up; it may not trust this certificate's CA, or may have dialled a name that it lacks";

type Endpoints = Partial<Record<'remoteAddress' | 'localAddress', string | undefined>> & {
  remotePort?: number | undefined;
};

interface Connection {
  socket: Socket;
  authorities: X509Certificate[];
  certificate?: ClientCertificate;
}

export function tlsOptions({ pem }: TlsIdentity): TlsOptions {
  return { ...pem, minVersion: 'TLSv1.2', handshakeTimeout: HANDSHAKE_TIMEOUT_MS };
}

/** A server's open connections, and what came of their TLS handshakes. */
export class Connections {
  readonly #replica: Replica;
  readonly #name: 'grpc' | 'http';
  readonly #server: Server;
  readonly #open = new Map<string, Connection>();
  #identity: TlsIdentity | undefined;

  constructor(replica: Replica, name: 'grpc' | 'http', server: Server, identity: TlsIdentity | undefined) {
    this.#replica = replica;
    this.#name = name;
    this.#server = server;
    this.#identity = identity;
    server.on('connection', (socket) => {
      const key = keyOf(socket);
      this.#open.set(key, { socket, authorities: this.#identity?.authorities ?? [] });
      socket.once('close', () => this.#open.get(key)?.socket === socket && this.#open.delete(key));
    });
    if (!(server instanceof TlsServer)) return;
    server.prependListener('secureConnection', (socket) => this.#onSecure(socket));
    server.prependListener('tlsClientError', (error, socket) => this.#onFailure(error, socket));
  }

  /** For new connections. Those that are open go on as they are. */
  use(identity: TlsIdentity | undefined): void {
    if (!identity || identity === this.#identity || !(this.#server instanceof TlsServer)) return;
    this.#identity = identity;
    this.#server.setSecureContext(tlsOptions(identity));
  }

  certificateOf(endpoints: Endpoints): ClientCertificate | undefined {
    return this.#open.get(keyOf(endpoints))?.certificate;
  }

  destroy(): void {
    for (const { socket } of this.#open.values()) socket.destroy();
  }

  #onSecure(socket: TLSSocket): void {
    const connection = this.#open.get(keyOf(socket));
    const raw = socket.getPeerCertificate()?.raw;
    if (!connection || !raw) return;
    const error = socket.authorized ? undefined : String(socket.authorizationError);
    connection.certificate = { certificate: new X509Certificate(raw), error, authorities: connection.authorities };
  }

  #onFailure({ code = '' }: NodeJS.ErrnoException, socket: TLSSocket): void {
    // By now only the TCP socket underneath remembers the address.
    const tcp: Socket | undefined = Reflect.get(socket, '_parent');
    const address = socket.remoteAddress ?? tcp?.remoteAddress ?? '';
    const saidHello = socket.servername !== null;
    socket.destroy();
    // A load balancer's probe connects, and says nothing.
    if (code === 'ECONNRESET' && !saidHello) return;
    this.#replica.metrics.handshakeFailures.inc({ front: this.#name });
    this.#replica.limitedLog.warn({ front: this.#name, address, cause: causeOf(code) }, 'a TLS handshake failed');
  }
}

function keyOf({ remoteAddress, remotePort, localAddress }: Endpoints): string {
  return `${remoteAddress} ${remotePort} ${localAddress}`;
}

function causeOf(code: string): string {
  if (/HTTP_REQUEST|WRONG_VERSION_NUMBER/.test(code)) return 'the client does not use TLS, which this port takes';
  if (/ECONNRESET|UNKNOWN_CA|BAD_CERTIFICATE|CERTIFICATE_UNKNOWN/.test(code)) return DISTRUSTS;
  return code
    .replace(/^ERR_(SSL|TLS)_/, '')
    .replaceAll('_', ' ')
    .toLowerCase();
}

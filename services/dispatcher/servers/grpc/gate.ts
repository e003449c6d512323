/** Puts every RPC through the gate, before its handler runs or any of its messages is read. */

import {
  type Metadata,
  ServerInterceptingCall,
  type ServerInterceptingCallInterface,
  type ServerInterceptor,
} from '@grpc/grpc-js';
import type { AccessGrant, Gate } from '../../access/gate.js';
import { grpcError, Refused } from '../../refusal.js';
import type { Replica } from '../../replica.js';
import { refuse } from '../../replica.js';
import type { Connections } from '../connections.js';

type Listener = Parameters<ServerInterceptingCallInterface['start']>[0];

/** A call's metadata is the one object that an interceptor and a handler both get. */
const grants = new WeakMap<Metadata, AccessGrant>();

export function grantOf({ metadata }: { metadata: Metadata }): AccessGrant {
  const grant = grants.get(metadata);
  if (!grant) throw new Refused('FORBIDDEN', 'this call did not come through the gate');
  return grant;
}

export function gateInterceptor(replica: Replica, gate: Gate, connections: Connections): ServerInterceptor {
  return ({ path }, call) =>
    new GatedCall(replica, call, (metadata) => {
      const endpoints = call.getConnectionInfo();
      return gate.admit(path, {
        address: endpoints.remoteAddress ?? '',
        authorization: metadata.get('authorization')[0]?.toString(),
        certificate: connections.certificateOf(endpoints),
      });
    });
}

class GatedCall extends ServerInterceptingCall {
  readonly #replica: Replica;
  readonly #call: ServerInterceptingCallInterface;
  readonly #admit: (metadata: Metadata) => AccessGrant;
  #grant: AccessGrant | undefined;
  #over = false;

  constructor(replica: Replica, call: ServerInterceptingCallInterface, admit: (metadata: Metadata) => AccessGrant) {
    super(call);
    this.#replica = replica;
    this.#call = call;
    this.#admit = admit;
  }

  override start(handler: Listener): void {
    super.start({
      onReceiveMetadata: (metadata) => {
        try {
          this.#grant = this.#admit(metadata);
        } catch (error) {
          this.#cutOff(handler, error);
          return;
        }
        const { revoked } = this.#grant;
        revoked.addEventListener('abort', () => this.#cutOff(handler, revoked.reason));
        grants.set(metadata, this.#grant);
        handler.onReceiveMetadata(metadata);
      },
      onReceiveMessage: (message) => this.#over || handler.onReceiveMessage(message),
      onReceiveHalfClose: () => this.#over || handler.onReceiveHalfClose(),
      onCancel: () => this.#cancel(handler),
    });
  }

  override sendMessage(message: unknown, sent: () => void): void {
    if (!this.#over) super.sendMessage(message, sent);
  }

  override sendStatus(status: Parameters<ServerInterceptingCall['sendStatus']>[0]): void {
    if (!this.#over) super.sendStatus(status);
  }

  /** The handler is stopped here and now, since a client need not heed the status. */
  #cutOff(handler: Listener, cause: unknown): void {
    this.#cancel(handler);
    this.#call.sendStatus(grpcError(refuse(this.#replica, cause)));
  }

  #cancel(handler: Listener): void {
    if (this.#over) return;
    this.#over = true;
    this.#grant?.release();
    handler.onCancel();
  }
}

/** The one place where a request is let in or turned away, whichever server it came to. */

import type { X509Certificate } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { commonNameOf } from '../../../libs/credentials/certificates.js';
import { dateProblemOf, expiryOf } from '../../../libs/credentials/expiry.js';
import { hashToken } from '../../../libs/credentials/tokens.js';
import { RateLimiter } from '../../../libs/timing/rate-limiter.js';
import { MINUTE_MS } from '../../../libs/timing/units.js';
import { quote, Refused } from '../refusal.js';
import type { Replica } from '../replica.js';
import { ANYONE, type Caller, hasRole } from './caller.js';
import type { Credentials } from './credentials.js';
import { ACCESS_RULES, type Requirement } from './rules.js';

/** A caller may use this many seconds' worth of requests at once. */
const BURST_SECONDS = 10;

/** What came with a request. */
export interface RequestCredentials {
  address: string;
  authorization: string | undefined;
  certificate?: ClientCertificate | undefined;
}

export interface ClientCertificate {
  certificate: X509Certificate;
  /** OpenSSL's code for why the handshake could not verify it. */
  error: string | undefined;
  /** The CAs that were trusted at the handshake. */
  authorities: X509Certificate[];
}

/** One admitted request. The server ends it when `revoked` aborts, and releases the grant when it is over. */
export interface AccessGrant {
  /** The reason is a `Refused`. */
  revoked: AbortSignal;
  /** Throws unless the request was admitted to the control-room API. */
  caller(): Caller;
  /** Throws unless the request may speak for that relay. */
  actAs(relayId: string): void;
  release(): void;
}

type Identity = { caller: Caller } | { relayId: string | undefined } | undefined;

export class Gate {
  readonly #replica: Replica;
  readonly #credentials: Credentials;
  readonly #requests: RateLimiter;
  readonly #failures: RateLimiter;
  /** One for each request in progress. */
  readonly #rechecks = new Set<() => void>();

  constructor(replica: Replica, credentials: Credentials) {
    const { requestsPerSecond, failedAuthenticationsPerMinute } = replica.limits;
    this.#replica = replica;
    this.#credentials = credentials;
    this.#requests = RateLimiter.steady(requestsPerSecond * BURST_SECONDS, BURST_SECONDS * 1000);
    this.#failures = RateLimiter.steady(failedAuthenticationsPerMinute, MINUTE_MS);
    credentials.on('change', () => {
      for (const recheck of this.#rechecks) recheck();
    });
  }

  /** `resource` is a key of `ACCESS_RULES`. Throws a `Refused`. */
  admit(resource: string, presented: RequestCredentials): AccessGrant {
    const requirement = ACCESS_RULES.get(resource);
    let identity: Identity;
    try {
      identity = this.#identify(requirement, presented);
      if (identity && 'caller' in identity) this.#limitRate(identity.caller, presented);
    } catch (error) {
      throw error instanceof Refused ? this.#refuse(error, requirement, presented) : error;
    }
    return this.#issueGrant(identity, requirement, presented);
  }

  #issueGrant(identity: Identity, requirement: Requirement | undefined, presented: RequestCredentials): AccessGrant {
    const revocation = new AbortController();
    const recheck = (): void => {
      try {
        if (isDeepStrictEqual(this.#identify(requirement, presented), identity)) return;
        revocation.abort(new Refused('UNAVAILABLE', 'what this token may do has changed; ask again'));
      } catch (error) {
        revocation.abort(error);
      }
    };
    this.#rechecks.add(recheck);
    return {
      revoked: revocation.signal,
      caller: () => {
        revocation.signal.throwIfAborted();
        if (identity && 'caller' in identity) return identity.caller;
        throw new Refused('FORBIDDEN', 'this takes a token');
      },
      actAs: (relayId) => {
        if (!identity || !('relayId' in identity)) throw new Refused('FORBIDDEN', "this takes a relay's certificate");
        if (identity.relayId !== undefined && identity.relayId !== relayId) {
          const message = `the certificate is that of relay ${quote(identity.relayId)}, not ${quote(relayId)}`;
          throw this.#refuse(new Refused('FORBIDDEN', message), requirement, presented);
        }
        if (presented.certificate) this.#noteExpiry(relayId, presented.certificate.certificate);
      },
      release: () => this.#rechecks.delete(recheck),
    };
  }

  #identify(requirement: Requirement | undefined, presented: RequestCredentials): Identity {
    if (requirement === undefined) throw new Refused('FORBIDDEN', 'no rule says who may use this, so nobody may');
    if (requirement === 'nothing') return undefined;
    if (requirement === 'relay') return { relayId: this.#relayOf(presented) };
    const caller = this.#callerOf(presented);
    if (requirement === 'everyGroup' ? caller.groups === undefined : hasRole(caller, requirement)) return { caller };
    const wanted = requirement === 'everyGroup' ? 'a token that is not limited to groups' : `the role ${requirement}`;
    throw new Refused('FORBIDDEN', `this takes ${wanted}, unlike token ${caller.name}`);
  }

  #callerOf({ authorization }: RequestCredentials): Caller {
    const { callers } = this.#credentials;
    if (!callers) return ANYONE;
    const token = /^Bearer +(\S+)$/i.exec(authorization ?? '')?.[1];
    if (!token) throw new Refused('UNAUTHENTICATED', 'expected the header "Authorization: Bearer TOKEN"');
    // The look-up is by hash, so its timing says nothing of any token.
    const caller = callers.current.get(hashToken(token));
    if (caller) return caller;
    throw new Refused('UNAUTHENTICATED', 'the token is unknown or has been revoked');
  }

  /** Undefined where the uplink has no TLS, and so any relay may connect. */
  #relayOf({ certificate: client }: RequestCredentials): string | undefined {
    const { grpcTls, denied } = this.#credentials;
    if (!grpcTls) return undefined;
    if (!client) throw new Refused('UNAUTHENTICATED', "the uplink takes a relay's certificate, and none was shown");
    const { certificate, error, authorities } = client;
    const relayId = commonNameOf(certificate);
    const subject = `the certificate of relay ${quote(relayId)}`;
    if (error !== undefined) throw new Refused('UNAUTHENTICATED', `${subject} ${faultOf(certificate, error)}`);
    if (denied?.current.hasRelay(relayId) || denied?.current.hasSerial(certificate.serialNumber)) {
      throw new Refused('UNAUTHENTICATED', `${subject} is on the dispatcher's deny list`);
    }
    const isTrusted = (ca: X509Certificate): boolean =>
      grpcTls.current.authorities.some(({ raw }) => raw.equals(ca.raw));
    if (authorities.every(isTrusted)) return relayId;
    throw new Refused('UNAVAILABLE', 'the dispatcher has stopped trusting a CA; connect again');
  }

  #limitRate({ name }: Caller, { address }: RequestCredentials): void {
    if (this.#requests.take(name || address)) return;
    const who = name ? `token ${name}` : 'this address';
    throw new Refused('LIMIT_REACHED', `${who} is past ${this.#replica.limits.requestsPerSecond} requests a second`);
  }

  /** A good token is never held back by the failures of others, who may share its address behind a proxy. */
  #refuse(refused: Refused, requirement: Requirement | undefined, { address }: RequestCredentials): Refused {
    const isPastLimit = refused.code === 'UNAUTHENTICATED' && requirement !== 'relay' && !this.#failures.take(address);
    const answer = isPastLimit
      ? new Refused('LIMIT_REACHED', 'too many failed authentications from this address')
      : refused;
    this.#replica.limitedLog.warn(
      { address, cause: answer.message },
      `refused a ${requirement === 'relay' ? 'relay' : 'request'}`,
    );
    return answer;
  }

  #noteExpiry(relay: string, certificate: X509Certificate): void {
    const { metrics, limitedLog } = this.#replica;
    metrics.relayCertificateExpiry.set({ relay }, expiryOf(certificate).getTime() / 1000);
    const problem = dateProblemOf(`the certificate of relay ${relay}`, certificate);
    if (problem) limitedLog.warn({ relayId: relay }, problem.message);
  }
}

function faultOf(certificate: X509Certificate, error: string): string {
  switch (error) {
    case 'CERT_HAS_EXPIRED':
    case 'CERT_NOT_YET_VALID':
      return `or its CA is out of date by the dispatcher's clock; it is for ${certificate.validFrom} to ${certificate.validTo}`;
    case 'INVALID_PURPOSE':
      return 'is not for a TLS client';
    default:
      return `is not from a CA in the dispatcher's tls.caFile (${error})`;
  }
}

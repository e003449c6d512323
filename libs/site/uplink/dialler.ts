import { isIP } from 'node:net';
import { type ChannelOptions, credentials } from '@grpc/grpc-js';
import { UplinkServiceClient } from '../../api/monp/gateway/v1/uplink.js';
import type { HostPort } from '../../config/values.js';
import { formatHostPort } from '../../config/values.js';
import type { TlsFiles } from '../../credentials/certificates.js';
import { readRelayIdentity, type TlsIdentity } from '../../credentials/certificates.js';
import { EXPIRY_CHECK_MS, warnOfExpiry } from '../../credentials/expiry.js';
import { Reloading } from '../../credentials/reloading.js';
import { checkServerIdentity } from '../../credentials/server-identity.js';
import type { Logger } from '../../logging/logger.js';
import type { BackoffRange } from '../../timing/backoff.js';
import { HostLookup } from './host-lookup.js';
import type { ProxySetting } from './proxy.js';
import { type ChosenProxy, describeProxy, proxyFor } from './proxy.js';
import { channelVia, type FirstHop } from './resolver.js';

/** Never long, since an emergency may be waiting for the link. */
export const REDIAL: BackoffRange = { firstMs: 500, longestMs: 1000 };

/** The keys of a site's configuration that say how to reach the dispatcher. */
export interface DialSettings {
  id: string;
  dispatcher: HostPort;
  uplink: { proxy: ProxySetting };
  tls?: TlsFiles & { caFile: string; serverName?: string };
}

/** Each try has a channel of its own, so that it inherits no back-off or half-open socket. */
const OWN_CHANNEL = { 'grpc.use_local_subchannel_pool': 1 };
/** Sent as the server name in place of an IP address, which RFC 6066 section 3 forbids and gRPC would send. */
const NO_NAME = 'dispatcher.invalid';

/** What OpenSSL and gRPC say of a failed handshake, and what that means here. */
const TLS_FAILURES: [RegExp, string][] = [
  [
    /altnames|cert's CN/,
    "the dispatcher's certificate is not for the name dialled; renew it with that --host, or set tls.serverName",
  ],
  [
    /certificate has expired|not yet valid/,
    "the dispatcher's certificate or its CA is out of date by this machine's clock",
  ],
  [
    /unable to verify|unable to get .*issuer|self.signed|signature failure/,
    "the dispatcher's certificate is not from a CA in tls.caFile",
  ],
  [/certificate purpose/, 'the certificate that the dispatcher shows is not for a TLS server'],
  [/wrong version number|packet length too long/, 'the dispatcher does not use TLS on that port'],
];

/** Opens channels to the dispatcher, with the certificate files as they stand at the time. */
export class Dialler {
  readonly #settings: DialSettings;
  readonly #log: Logger;
  readonly #identity: Reloading<TlsIdentity> | undefined;
  readonly #proxy: ChosenProxy | undefined;
  readonly #hop: FirstHop;
  readonly #reminder = setInterval(() => this.#checkDates(), EXPIRY_CHECK_MS).unref();

  constructor(settings: DialSettings, log: Logger) {
    const { id, dispatcher, uplink, tls } = settings;
    this.#settings = settings;
    this.#log = log;
    this.#proxy = proxyFor(dispatcher.host, uplink.proxy);
    const { host, port } = this.#proxy ?? dispatcher;
    this.#hop = { host: new HostLookup(host), port };
    this.#identity =
      tls && new Reloading([tls.caFile, tls.certFile, tls.keyFile], () => readRelayIdentity(tls, id), log);
    this.#checkDates();
  }

  get address(): string {
    return formatHostPort(this.#settings.dispatcher);
  }

  dial(): UplinkServiceClient {
    const { dispatcher, tls } = this.#settings;
    const { address } = this;
    const { target, options: viaHop } = channelVia(this.#hop, address);
    const options = { ...OWN_CHANNEL, ...viaHop, ...(this.#proxy && tunnelTo(address, this.#proxy)) };
    if (!this.#identity) return new UplinkServiceClient(target, credentials.createInsecure(), options);
    if (this.#identity.refresh()) this.#checkDates();
    const { ca = '', key, cert } = this.#identity.current.pem;
    const name = tls?.serverName ?? dispatcher.host;
    const secure = credentials.createSsl(Buffer.from(ca), Buffer.from(key), Buffer.from(cert), {
      checkServerIdentity: (_sent, certificate) => checkServerIdentity(name, certificate),
    });
    const sentName = isIP(name) ? NO_NAME : name;
    return new UplinkServiceClient(target, secure, { ...options, 'grpc.ssl_target_name_override': sentName });
  }

  /** Puts plain words in front of why a try failed, if TLS or a proxy is or may be the reason. */
  explain(cause: string): string {
    const meaning = this.#identity
      ? TLS_FAILURES.find(([pattern]) => pattern.test(cause))?.[1]
      : !this.#proxy &&
        /No connection established/.test(cause) &&
        !/Last error: .*connect E/.test(cause) &&
        'the dispatcher hung up; if it uses TLS, this relay needs the key tls';
    const explained = meaning ? `${meaning} (${cause})` : cause;
    return this.#proxy ? `no link through ${describeProxy(this.#proxy)}: ${explained}` : explained;
  }

  close(): void {
    clearInterval(this.#reminder);
    this.#hop.host.close();
  }

  #checkDates(): void {
    if (!this.#identity) return;
    this.#identity.refresh();
    warnOfExpiry(this.#identity.current, this.#log);
  }
}

function tunnelTo(address: string, { credentials: basic }: ChosenProxy): ChannelOptions {
  return { 'grpc.http_connect_target': `dns:${address}`, ...(basic && { 'grpc.http_connect_creds': basic }) };
}

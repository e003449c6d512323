import { EventEmitter } from 'node:events';
import { readTlsIdentity, type TlsFiles, type TlsIdentity } from '../../../libs/credentials/certificates.js';
import { type DenyList, readDenyList } from '../../../libs/credentials/deny-list.js';
import { certificatesOf, EXPIRY_CHECK_MS, expiryOf, warnOfExpiry } from '../../../libs/credentials/expiry.js';
import { Reloading } from '../../../libs/credentials/reloading.js';
import { readTokens } from '../../../libs/credentials/tokens.js';
import type { DispatcherConfig } from '../config.js';
import type { Replica } from '../replica.js';
import type { Caller } from './caller.js';

/** The dispatcher's credential files as they now stand. Each is undefined if the configuration names none. */
export class Credentials extends EventEmitter<{ change: [] }> {
  readonly grpcTls: Reloading<TlsIdentity> | undefined;
  readonly httpTls: Reloading<TlsIdentity> | undefined;
  readonly denied: Reloading<DenyList> | undefined;
  /** By the token's hash. */
  readonly callers: Reloading<Map<string, Caller>> | undefined;
  readonly #replica: Replica;
  readonly #timers: NodeJS.Timeout[];

  /** Throws a ConfigError if a file is wrong. */
  constructor({ tls, httpTls, tokensFile }: DispatcherConfig, replica: Replica) {
    super();
    const { log, limits } = replica;
    const identity = (files: TlsFiles): Reloading<TlsIdentity> =>
      new Reloading([files.certFile, files.keyFile, files.caFile], () => readTlsIdentity(files, 'server'), log);
    const denyFile = tls?.denyFile;
    this.#replica = replica;
    this.grpcTls = tls && identity(tls);
    this.httpTls = httpTls === false ? undefined : httpTls ? identity(httpTls) : this.grpcTls;
    this.denied = denyFile ? new Reloading([denyFile], () => readDenyList(denyFile), log) : undefined;
    this.callers = tokensFile ? new Reloading([tokensFile], () => readCallers(tokensFile), log) : undefined;
    this.#checkDates();
    this.#timers = [
      setInterval(() => this.#refresh(), limits.jobIntervalMs),
      setInterval(() => this.#checkDates(), EXPIRY_CHECK_MS),
    ];
  }

  close(): void {
    for (const timer of this.#timers) clearInterval(timer);
  }

  get #identities(): Reloading<TlsIdentity>[] {
    return [...new Set([this.grpcTls, this.httpTls])].filter((identity) => identity !== undefined);
  }

  #refresh(): void {
    const lists = [this.denied, this.callers].filter((list) => list !== undefined);
    const renewed = this.#identities.filter((identity) => identity.refresh());
    const changed = lists.filter((list) => list.refresh());
    this.#replica.metrics.credentialsBroken.set(Number([...this.#identities, ...lists].some(({ broken }) => broken)));
    if (renewed.length > 0) this.#checkDates();
    if (renewed.length + changed.length > 0) this.emit('change');
  }

  #checkDates(): void {
    const { log, metrics } = this.#replica;
    for (const { current } of this.#identities) {
      warnOfExpiry(current, log);
      for (const [file, certificate] of certificatesOf(current)) {
        metrics.certificateExpiry.set({ file }, expiryOf(certificate).getTime() / 1000);
      }
    }
  }
}

function readCallers(file: string): Map<string, Caller> {
  return new Map(
    readTokens(file).map(({ name, role, groups, sha256 }) => [
      sha256,
      { name, role, groups: groups && new Set(groups) },
    ]),
  );
}

import { X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import { resolve } from 'node:path';
import { type ConnectionOptions, createSecureContext } from 'node:tls';
import type { RedisOptions } from 'ioredis';
import { z } from 'zod';
import { readTextFile } from '../config/text-file.js';
import { ConfigError, readingFile } from '../config/user-file.js';
import { checkServerIdentity } from '../credentials/server-identity.js';
import { printable } from '../logging/printable.js';
import { SlotOwner } from './cluster.js';
import { sentinelOptions } from './sentinel.js';
import { type Login, parseNode, type RedisSettings, redisSettings, type TlsSettings } from './settings.js';

type Settings = RedisSettings & { socket?: string };

/** Where a Redis is and how to log in. Printing, logging or serialising one never shows a secret. */
export class RedisTarget {
  readonly label: string;
  readonly #settings: Settings;
  #directory = '.';
  #access: RedisOptions | undefined;
  #owner: SlotOwner | undefined;

  constructor(label: string, settings: Settings) {
    this.label = label;
    this.#settings = settings;
  }

  /** The same Redis, with its files read now, from beside the configuration file. Throws a ConfigError. */
  withFilesFrom(directory: string): RedisTarget {
    const target = new RedisTarget(this.label, this.#settings);
    target.#directory = directory;
    target.#access = target.#readAccess();
    return target;
  }

  /** The server that holds `key`, and so every key with its hash tag. Only on a Cluster is there a choice. */
  holding(key: string): RedisTarget {
    const { cluster } = this.#settings;
    if (!cluster) return this;
    const target = new RedisTarget(this.label, this.#settings);
    target.#owner = new SlotOwner(key, cluster.nodes.map(parseNode), this.#loadAccess());
    return target;
  }

  /** On a Cluster, the key given to `holding`. */
  get clusterKey(): string | undefined {
    return this.#owner?.key;
  }

  get endpoint(): RedisOptions {
    if (this.#owner) return this.#owner.options;
    if (this.#settings.cluster) throw new Error('A connection to a Cluster needs a key: call holding() first');
    return this.#loadAccess();
  }

  /** As the configuration would have it, less the passwords. */
  get shown(): string | object {
    const { url, sentinel, password: _password, ...others } = this.#settings;
    if (url && Object.keys(others).length === 0) return url.label;
    return { url: url?.label, sentinel: sentinel && { ...sentinel, password: undefined }, ...others };
  }

  #loadAccess(): RedisOptions {
    this.#access ??= this.#readAccess();
    return this.#access;
  }

  #readAccess(): RedisOptions {
    const { socket, url, sentinel, tls = url?.secure } = this.#settings;
    if (socket) return { path: socket };
    const { username, password } = this.#readLogin(this.#settings);
    const secure = tls ? this.#readTls(tls === true ? {} : tls) : undefined;
    return {
      username: username || url?.username || '',
      password: password || url?.password || '',
      ...(secure && { tls: secure }),
      ...(url && { host: url.host, port: url.port, db: url.db }),
      ...(sentinel &&
        sentinelOptions(sentinel.nodes.map(parseNode), sentinel.master, this.#readLogin(sentinel), secure)),
    };
  }

  #readLogin({ username = '', password = '', passwordFile }: Login): { username: string; password: string } {
    if (passwordFile === undefined) return { username, password };
    const stored = this.#read(passwordFile).replace(/\n+$/, '');
    if (stored === '') throw new ConfigError(printable(`${passwordFile}: expected a password, got an empty file`));
    return { username, password: stored };
  }

  #readTls({ caFile, certFile, keyFile, serverName = this.#settings.url?.host }: TlsSettings): ConnectionOptions {
    const [ca, cert, key] = [caFile, certFile, keyFile].map((file) => file && this.#read(file));
    // Node would take any text for a CA, and then trust nobody.
    if (ca !== undefined) expectPem(`${caFile}: expected a certificate`, () => new X509Certificate(ca));
    if (certFile) {
      const expected = `${certFile} and ${keyFile}: expected a certificate and its unencrypted key`;
      expectPem(expected, () => new X509Certificate(cert ?? '') && createSecureContext({ cert, key: key || '?' }));
    }
    // Node sends no server name unless told to, and TLS allows none for an IP address.
    return { ca, cert, key, checkServerIdentity, ...(serverName && !isIP(serverName) && { servername: serverName }) };
  }

  #read(file: string): string {
    return readingFile(() => readTextFile(resolve(this.#directory, file)));
  }
}

function expectPem(expected: string, parse: () => unknown): void {
  try {
    parse();
  } catch (error) {
    throw new ConfigError(printable(`${expected} in PEM form (${String(error)})`));
  }
}

function labelOf({ url, sentinel, cluster }: RedisSettings): string {
  if (sentinel) return `${sentinel.master} at sentinels ${sentinel.nodes.join(', ')}`;
  return url?.label ?? `cluster at ${cluster?.nodes.join(', ')}`;
}

export const redisTarget = redisSettings.transform((settings) => new RedisTarget(labelOf(settings), settings));

/** To spread into a service's schema: its Redis, or else where a Redis of its own keeps the data. */
export const storageKeys = {
  redis: redisTarget.optional(),
  dataDir: z.string().min(1).default('./data'),
};

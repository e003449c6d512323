/** The YAML files that `init` writes. */
import { isIPv6 } from 'node:net';
import { stringify } from 'yaml';
import { ConfigError } from '../../../libs/config/user-file.js';
import { formatHostPort, isLoopback } from '../../../libs/config/values.js';
import { expectation } from '../../../libs/config/wording.js';
import { FORMAT } from '../../../libs/credentials/list-file.js';
import type { TokenEntry } from '../../../libs/credentials/tokens.js';
import { relayConfig } from '../../relay/config/config.js';
import { DISPATCHER_TLS, RELAY_TLS, TOKENS_FILE } from './layout.js';

export const GRPC_PORT = 50_051;
const HTTP_PORT = 8080;
const OWN_REDIS = 'With no `redis` key it runs a Redis of its own. Paths of credentials are relative to this file.';
const OPTION_OF_KEY: Record<string, string> = {
  id: 'the relay ID',
  userId: '--user-id',
  address: '--address',
  dispatcher: '--dispatcher',
  groups: '--group',
};

export interface RelayKeys {
  id: string;
  userId?: string;
  address: string;
  dispatcher: string;
  tls?: typeof RELAY_TLS;
  groups: { id?: string; address?: string }[];
}

export interface RelayOptions {
  /** A folder of the radios' documents. */
  from?: string;
  address?: string;
  userId?: string;
  /** Each is ID=ADDRESS. */
  group?: string[];
}

/** It listens beyond loopback only if it is to be reached from there. */
export function dispatcherYaml(hosts: string[]): string {
  const everywhere = hosts.some((host) => isIPv6(host) && !isLoopback(host)) ? '::' : '0.0.0.0';
  const host = hosts.every(isLoopback) ? '127.0.0.1' : everywhere;
  return commented(`A dispatcher. ${OWN_REDIS}`, {
    grpc: formatHostPort({ host, port: GRPC_PORT }),
    http: formatHostPort({ host, port: HTTP_PORT }),
    tls: DISPATCHER_TLS,
    tokensFile: TOKENS_FILE,
  });
}

/** Throws a ConfigError, by the names of the options, unless the result is a valid configuration. */
export function relayKeysOf(id: string, dispatcher: string, options: RelayOptions): RelayKeys {
  const { address = '127.0.0.1', userId = 'sip:dispatch@example.org' } = options;
  const groups = (options.group ?? ['sip:fire-1@example.org=239.255.0.1']).map(groupOf);
  const config = { id, userId, address, dispatcher, tls: RELAY_TLS, groups };
  const issues = relayConfig.safeParse(config, { error: expectation }).error?.issues ?? [];
  const mistakes = issues.map(({ path: [key = ''], message }) => `${OPTION_OF_KEY[String(key)]}: ${message}`);
  if (/^\.+$/.test(id)) mistakes.push(`${OPTION_OF_KEY.id}: expected more than dots, since it names a folder`);
  if (mistakes.length > 0) throw new ConfigError(mistakes.join('\n'));
  return config;
}

export function relayYaml(keys: RelayKeys): string {
  return commented(`A relay. ${OWN_REDIS}`, keys);
}

export function tokensYaml(first: TokenEntry): string {
  const comment = 'Who may use the API. Change it with `monp-gateway init token` and `init revoke token`.';
  return commented(comment, { format: FORMAT, tokens: [first] });
}

export function denyListYaml(): string {
  const comment = 'Relay IDs and certificate serial numbers that are shut out. See `monp-gateway init revoke relay`.';
  return commented(comment, { format: FORMAT, relays: [], serials: [] });
}

function groupOf(typed: string): { id: string; address: string } {
  const [, id, address] = /^(.+)=([^=]+)$/.exec(typed) ?? [];
  if (id && address) return { id, address };
  throw new ConfigError(`--group: expected ID=ADDRESS, such as sip:fire-1@example.org=239.255.0.1, got "${typed}"`);
}

function commented(comment: string, values: object): string {
  return `# ${comment}\n${stringify(values)}`;
}

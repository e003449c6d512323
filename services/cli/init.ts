/** Sets up and maintains credentials. Standard output carries a new token and nothing else, for scripts. */
import { X509Certificate } from 'node:crypto';
import { existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { readConfigFile } from '../../libs/config/load.js';
import { ConfigError } from '../../libs/config/user-file.js';
import { formatHostPort, hostPort } from '../../libs/config/values.js';
import {
  AUTHORITY_DAYS,
  createAuthority,
  issueDispatcherCertificate,
  issueRelayCertificate,
  type KeyPair,
} from '../../libs/credentials/authority.js';
import { commonNameOf, hostsOf, readCertificates, readTlsIdentity } from '../../libs/credentials/certificates.js';
import { readDenyList } from '../../libs/credentials/deny-list.js';
import { drawToken, hashToken, ROLES, readTokens, tokenEntry } from '../../libs/credentials/tokens.js';
import { printable } from '../../libs/logging/printable.js';
import type { DispatcherConfig } from '../dispatcher/config.js';
import { resolveDispatcherConfig } from './configuration.js';
import { createFiles, type NewFile, replaceFile, withListChanged } from './init/files.js';
import { DISPATCHER_TLS, Layout, RELAY_TLS, TOKENS_FILE } from './init/layout.js';
import { planFromFolder, type RelayPlan } from './init/relay-plan.js';
import {
  denyListYaml,
  dispatcherYaml,
  GRPC_PORT,
  type RelayKeys,
  type RelayOptions,
  relayKeysOf,
  relayYaml,
  tokensYaml,
} from './init/templates.js';
import { oneOf, wholeNumber } from './options.js';

/** In every dispatcher's certificate, for health checks and commands on its own machine. */
const LOCAL_HOSTS = ['localhost', '127.0.0.1', '::1'];
const TAKES_EFFECT = 'A dispatcher that reads this file takes the change within seconds; copy it to any other.';

interface Options extends RelayOptions {
  dir: string;
  days: string;
  relay: string;
  role: string;
  host?: string[];
  dispatcher?: string;
  ifMissing?: boolean;
}

export async function init(folder: string, options: Options): Promise<void> {
  const layout = new Layout(folder);
  if (isThere(layout.dispatcher(), options)) return;
  const hosts = hostsFrom(options.host ?? []);
  const dialled = formatHostPort({ host: hosts[0] ?? '', port: GRPC_PORT });
  const relay = planRelay(relayKeysOf(options.relay, dialled, options), options);
  const authority = await createAuthority();
  const dispatcher = await issueDispatcherCertificate(authority, hosts, daysFrom(options));
  const token = drawToken();
  const tokens = tokensYaml({ name: 'operator', role: 'operator', sha256: hashToken(token) });
  createFiles([
    { path: layout.authority.keyFile, text: authority.key, secret: true },
    { path: layout.authority.certFile, text: authority.cert },
    ...(await relayCredentials(layout, authority, options.relay, options)),
    ...relayFiles(layout, relay),
    { path: layout.dispatcher(DISPATCHER_TLS.caFile), text: authority.cert },
    { path: layout.dispatcher(DISPATCHER_TLS.certFile), text: dispatcher.cert },
    { path: layout.dispatcher(DISPATCHER_TLS.keyFile), text: dispatcher.key, secret: true },
    { path: layout.dispatcher(DISPATCHER_TLS.denyFile), text: denyListYaml() },
    { path: layout.dispatcher(TOKENS_FILE), text: tokens, secret: true },
    // Last, because --if-missing takes it to mean that all the rest is there.
    { path: layout.dispatcher(), text: dispatcherYaml(hosts) },
  ]);
  say(
    ...relay.remarks,
    `Wrote a CA, a dispatcher and a relay. Keep ${dirname(layout.authority.keyFile)} private; no service needs it.`,
    'Copy each of the other two folders to its machine, and start them:',
    '',
    `  monp-gateway dispatcher --config ${layout.dispatcher()}`,
    `  monp-gateway relay --config ${layout.relay(options.relay)}`,
    '',
    'This is the token named "operator". It is not stored, and will not be shown again:',
  );
  console.log(token);
}

export async function addRelay(typedId: string | undefined, options: Options): Promise<void> {
  const layout = new Layout(options.dir);
  const id = typedId ?? unusedId(layout, options);
  const isBare = options.from !== undefined && ![layout.authority.certFile, layout.dispatcher()].some(existsSync);
  const dispatcher = options.dispatcher ?? (isBare ? `127.0.0.1:${GRPC_PORT}` : dispatcherAddress(layout));
  const keys = relayKeysOf(id, dispatcher, options);
  if (isThere(layout.relay(id), options)) return;
  const relay = planRelay(isBare ? { ...keys, tls: undefined } : keys, options);
  const credentials = isBare ? [] : await relayCredentials(layout, readAuthority(layout), id, options);
  createFiles([...credentials, ...relayFiles(layout, relay)]);
  const next = isBare
    ? `It has no certificate, because ${options.dir} has no CA, so it suits a dispatcher on this machine without TLS.`
    : 'Copy it to the vehicle; the dispatcher needs no change.';
  say(...relay.remarks, `Wrote ${dirname(layout.relay(id))}. ${next}`);
}

function unusedId(layout: Layout, { from, ifMissing }: Options): string {
  if (from === undefined) throw new ConfigError("expected the relay's ID, as in: monp-gateway init relay north");
  let number = 1;
  while (!ifMissing && existsSync(layout.relay(`relay-${number}`))) number++;
  return `relay-${number}`;
}

export function addToken(name: string, options: Options): void {
  const file = tokensFileOf(options);
  const token = drawToken();
  const role = oneOf('--role', options.role, ROLES);
  const { data: entry, error } = tokenEntry.safeParse({ name, role, groups: options.group, sha256: hashToken(token) });
  if (error) {
    const mistakes = error.issues.map(
      ({ path, message }) => `${path[0] === 'name' ? 'the name' : '--group'}: ${message}`,
    );
    throw new ConfigError(mistakes.join('\n'));
  }
  const isTaken = (): boolean => readTokens(file).some((other) => other.name === name);
  if (options.ifMissing && isTaken()) {
    say(`${file} already has a token named ${name}; nothing was changed.`);
    return;
  }
  replaceFile(file, () => {
    if (isTaken()) throw new ConfigError(`${file} already has a token named ${name}; revoke it, or use another name`);
    return withListChanged(file, 'tokens', (items) => [...items, entry]);
  });
  say(`Added ${role} ${name} to ${file}. ${TAKES_EFFECT}`, 'The token is not stored, and will not be shown again:');
  console.log(token);
}

export function revokeToken(name: string, options: Options): void {
  const file = tokensFileOf(options);
  replaceFile(file, () => {
    const names = readTokens(file).map((token) => token.name);
    // What was typed is not repeated, in case it is the token itself.
    if (!names.includes(name)) throw new ConfigError(`${file} has no token of that name; it has: ${names.join(', ')}`);
    return withListChanged(file, 'tokens', (items) => items.toSpliced(names.indexOf(name), 1));
  });
  say(`Removed ${name} from ${file}. ${TAKES_EFFECT}`);
}

/** By serial number, so that the relay's ID can go on with a new certificate. */
export function revokeRelay(id: string, options: Options): void {
  const layout = new Layout(options.dir);
  const file = readDispatcher(layout).tls?.denyFile ?? lacking(layout, 'tls.denyFile');
  const serials = (existsSync(layout.issued) ? readdirSync(layout.issued) : [])
    .filter((name) => name.endsWith('.crt'))
    .flatMap((name) => readCertificates(join(layout.issued, name)))
    .filter((certificate) => commonNameOf(certificate) === id)
    .map(({ serialNumber }) => serialNumber);
  if (serials.length === 0) {
    throw new ConfigError(`${layout.issued} has no certificate of ${id}; to deny the ID, add it to relays in ${file}`);
  }
  replaceFile(file, () => {
    const denied = readDenyList(file);
    return withListChanged(file, 'serials', (items) => [
      ...items,
      ...serials.filter((each) => !denied.hasSerial(each)),
    ]);
  });
  say(
    `Denied every certificate of ${id} in ${file}. ${TAKES_EFFECT}`,
    `To let the relay back in with a new key: monp-gateway init renew relay ${id}`,
  );
}

export async function renewDispatcher(options: Options): Promise<void> {
  const layout = new Layout(options.dir);
  const [certFile, keyFile] = [layout.dispatcher(DISPATCHER_TLS.certFile), layout.dispatcher(DISPATCHER_TLS.keyFile)];
  const hosts = options.host ? hostsFrom(options.host) : hostsOf(readCertificates(certFile)[0]);
  replaceKeyPair(certFile, keyFile, await issueDispatcherCertificate(readAuthority(layout), hosts, daysFrom(options)));
}

export async function renewRelay(id: string, options: Options): Promise<void> {
  const layout = new Layout(options.dir);
  const [certFile, keyFile] = [layout.relay(id, RELAY_TLS.certFile), layout.relay(id, RELAY_TLS.keyFile)];
  if (!existsSync(certFile) || commonNameOf(readCertificates(certFile)[0]) !== id) {
    throw new ConfigError(`${certFile} is not there to renew; to write a new folder: monp-gateway init relay ${id}`);
  }
  const pair = await issueRelayCertificate(readAuthority(layout), id, daysFrom(options));
  createFiles([issuedCopy(layout, id, pair)]);
  replaceKeyPair(certFile, keyFile, pair);
}

function planRelay(keys: RelayKeys, options: Options): RelayPlan {
  return options.from === undefined ? { keys, copies: [], remarks: [] } : planFromFolder(options.from, keys, options);
}

/** The configuration is last, because --if-missing takes it to mean that all the rest is there. */
function relayFiles(layout: Layout, { keys, copies }: RelayPlan): NewFile[] {
  return [
    ...copies.map((copy) => ({ ...copy, path: layout.relay(keys.id, copy.path) })),
    { path: layout.relay(keys.id), text: relayYaml(keys) },
  ];
}

async function relayCredentials(layout: Layout, authority: KeyPair, id: string, options: Options): Promise<NewFile[]> {
  const pair = await issueRelayCertificate(authority, id, daysFrom(options));
  return [
    issuedCopy(layout, id, pair),
    { path: layout.relay(id, RELAY_TLS.caFile), text: authority.cert },
    { path: layout.relay(id, RELAY_TLS.certFile), text: pair.cert },
    { path: layout.relay(id, RELAY_TLS.keyFile), text: pair.key, secret: true },
  ];
}

function issuedCopy(layout: Layout, id: string, { cert }: KeyPair): NewFile {
  return { path: join(layout.issued, `${id}.${new X509Certificate(cert).serialNumber}.crt`), text: cert };
}

function replaceKeyPair(certFile: string, keyFile: string, { cert, key }: KeyPair): void {
  replaceFile(certFile, () => {
    replaceFile(keyFile, () => key);
    return cert;
  });
  say(`Replaced ${certFile} and ${keyFile}. Copy both to the service's machine; it needs no restart.`);
}

function isThere(file: string, { ifMissing }: Options): boolean {
  if (!existsSync(file)) return false;
  if (!ifMissing) throw new ConfigError(`${file} already exists, so nothing was written; see monp-gateway init --help`);
  say(`${file} already exists; nothing was changed.`);
  return true;
}

function readAuthority(layout: Layout): KeyPair {
  return readTlsIdentity(layout.authority).pem;
}

function readDispatcher(layout: Layout): DispatcherConfig {
  if (existsSync(layout.dispatcher())) return resolveDispatcherConfig(readConfigFile(layout.dispatcher()));
  throw new ConfigError(`there is no ${layout.dispatcher()}; run monp-gateway init first, or name its folder in --dir`);
}

function dispatcherAddress(layout: Layout): string {
  const { tls, grpc } = readDispatcher(layout);
  const [host = ''] = hostsOf(readCertificates(tls?.certFile ?? lacking(layout, 'tls'))[0]);
  return formatHostPort({ host, port: grpc.port });
}

function tokensFileOf({ dir }: Options): string {
  const layout = new Layout(dir);
  return readDispatcher(layout).tokensFile ?? lacking(layout, 'tokensFile');
}

function lacking(layout: Layout, key: string): never {
  throw new ConfigError(`${layout.dispatcher()}: expected the key ${key}, but it is missing`);
}

function hostsFrom(typed: string[]): string[] {
  const wrong = typed.find((host) => hostPort.safeParse(formatHostPort({ host, port: 0 })).data?.host !== host);
  if (wrong !== undefined) throw new ConfigError(`--host: expected a name or IP address with no port, got "${wrong}"`);
  const wildcard = typed.find((host) => host === '0.0.0.0' || host === '::');
  if (wildcard) throw new ConfigError(`--host: expected the address that relays dial, got "${wildcard}"`);
  return [...new Set([...typed, ...LOCAL_HOSTS])];
}

function daysFrom({ days }: Options): number {
  return wholeNumber('--days', days, 1, AUTHORITY_DAYS);
}

function say(...lines: string[]): void {
  console.error(lines.map(printable).join('\n'));
}

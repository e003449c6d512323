/** A real dispatcher with TLS and tokens, from a folder that `init` wrote. */
import { readFileSync } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { request } from 'node:https';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { type ChannelCredentials, Client, credentials, Metadata, type StatusObject } from '@grpc/grpc-js';
import { Command } from 'commander';
import pino from 'pino';
import { onTestFinished, vi } from 'vitest';
import type { Hello } from '../../libs/api/monp/gateway/v1/uplink.js';
import { readConfigFile } from '../../libs/config/load.js';
import type { KeyPair } from '../../libs/credentials/authority.js';
import { resolveDispatcherConfig } from '../../services/cli/configuration.js';
import { addInitCommands } from '../../services/cli/init/commands.js';
import { startDispatcher } from '../../services/dispatcher/dispatcher.js';
import type { Limits } from '../../services/dispatcher/limits.js';
import { scratchFolder } from './cli.js';
import { ScriptedRelay } from './scripted-relay.js';

/** Runs `monp-gateway init` in this process, and answers with its standard output. */
export async function runInit(...args: string[]) {
  const [out, err] = (['log', 'error'] as const).map((name) => vi.spyOn(console, name).mockImplementation(() => {}));
  const program = new Command().exitOverride().configureOutput({ writeErr: () => {} });
  addInitCommands(program);
  try {
    await program.parseAsync(['init', ...args], { from: 'user' });
    return out.mock.calls.join('\n');
  } finally {
    out.mockRestore();
    err.mockRestore();
  }
}

export function recordingLog() {
  const lines = [];
  return { lines, log: pino({ level: 'trace' }, { write: (line) => lines.push(JSON.parse(line)) }) };
}

/** What `init` wrote for a relay named north. */
export async function initFolder(...args: string[]) {
  const dir = scratchFolder();
  const operator = await runInit(dir, '--relay', 'north', ...args);
  const path = (file: string) => join(dir, file);
  const read = (file: string) => readFileSync(path(file), 'utf8');
  const pair = (stem: string): KeyPair => ({ cert: read(`${stem}.crt`), key: read(`${stem}.key`) });
  return { dir, operator, path, read, pair, init: (...more: string[]) => runInit(...more, '--dir', dir) };
}

export async function startSecureRig(limits: Partial<Limits> = {}, overrides = {}) {
  const folder = await initFolder();
  const { lines, log } = recordingLog();
  const anyPort = { host: '127.0.0.1', port: 0 };
  const written = resolveDispatcherConfig(readConfigFile(folder.path('dispatcher/dispatcher.yaml')));
  const config = { ...written, grpc: anyPort, http: anyPort, ...overrides };
  const dispatcher = await startDispatcher(config, undefined, log, { silenceMs: 60_000, jobIntervalMs: 30, ...limits });
  onTestFinished(() => dispatcher.close());
  const ca = folder.read('ca/ca.crt');
  const grpcAddress = { host: 'localhost', port: dispatcher.grpcAddress.port };

  const channel = (pair?: KeyPair): ChannelCredentials =>
    credentials.createSsl(Buffer.from(ca), pair && Buffer.from(pair.key), pair && Buffer.from(pair.cert));
  const open = (path: string, token?: string, { body, ...options } = {}) =>
    new Promise<IncomingMessage>((resolve, reject) => {
      const headers = { ...(token && { authorization: `Bearer ${token}` }), 'content-type': 'application/json' };
      const sent = request({ ...dispatcher.httpAddress, path, ca, headers, agent: false, ...options }, resolve);
      sent.on('error', reject).end(body);
      onTestFinished(() => void sent.destroy());
    });
  const http = async (path: string, token?: string, options = {}) => {
    const response = await open(path, token, options);
    const body = await text(response);
    const isJson = body !== '' && response.headers['content-type']?.includes('json');
    return { status: response.statusCode, headers: response.headers, body: isJson ? JSON.parse(body) : body };
  };
  /** Any RPC, with one message. */
  const call = (path: string, token?: string, pair?: KeyPair, message = Buffer.alloc(0)) => {
    const options = { 'grpc.use_local_subchannel_pool': 1, 'grpc.enable_http_proxy': 0 };
    const client = new Client(`localhost:${grpcAddress.port}`, channel(pair), options);
    const metadata = new Metadata();
    if (token) metadata.set('authorization', `Bearer ${token}`);
    const asIs = (bytes: Buffer) => bytes;
    const stream = client.makeBidiStreamRequest(path, asIs, asIs, metadata).on('error', () => {});
    onTestFinished(() => {
      stream.cancel();
      client.close();
    });
    const messages: Buffer[] = [];
    stream.on('data', (bytes) => messages.push(bytes)).end(message);
    return { messages, ended: new Promise<StatusObject>((resolve) => stream.on('status', resolve)) };
  };
  const dial = (pair?: KeyPair) => {
    const relay = new ScriptedRelay(grpcAddress, channel(pair));
    onTestFinished(() => relay.close());
    return relay;
  };
  return {
    ...folder,
    dispatcher,
    lines,
    http,
    call,
    dial,
    /** A linked relay, with a certificate of its own. */
    async relay(hello: Partial<Hello> = {}) {
      const id = hello.relayId ?? 'north';
      await folder.init('relay', id, '--if-missing');
      const relay = dial(folder.pair(`relays/${id}/relay`));
      await relay.hello(hello);
      return relay;
    },
    /** Adds a token, and waits until the dispatcher has read it. */
    async token(name: string, ...options: string[]) {
      const reloads = () => lines.filter(({ msg }) => msg === 'reloaded credentials').length;
      const before = reloads();
      const token = await folder.init('token', name, ...options);
      await vi.waitUntil(() => reloads() > before, { timeout: 20_000, interval: 10 });
      return token;
    },
    command: (token: string, command: object, more = {}) =>
      http('/v1/commands', token, { method: 'POST', body: JSON.stringify({ command, ...more }) }),
    /** Server-sent events, once the subscription is in place. */
    async stream(token: string, query = '') {
      const stream = { text: '', response: await open(`/v1/events/stream${query}`, token) };
      stream.response.setEncoding('utf8').on('error', () => {});
      stream.response.on('data', (chunk) => {
        stream.text += chunk;
      });
      await vi.waitUntil(() => stream.text.includes('checkpoint'), { timeout: 20_000, interval: 10 });
      return stream;
    },
  };
}

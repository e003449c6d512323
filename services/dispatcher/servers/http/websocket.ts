/** `Converse` as a WebSocket. */

import { on } from 'node:events';
import websocket from '@fastify/websocket';
import type { FastifyInstance } from 'fastify';
import type { WebSocket } from 'ws';
import type { AccessGrant } from '../../access/gate.js';
import { Refused } from '../../refusal.js';
import { refuse } from '../../replica.js';
import { jsonOf, messageType } from '../../schema.js';
import { READ_AHEAD } from '../../voice/clients/client-stream.js';
import type { VoiceService } from '../../voice/voice-service.js';
import { grantOf } from './gate.js';
import { requestFromBody } from './requests.js';
import { VOICE_PATH } from './websocket-upgrade.js';

const JSON_PROTOCOL = 'monp.json';
const BINARY_PROTOCOL = 'monp.proto';
/** RFC 6455 7.4.2 leaves these codes to applications. A refusal's HTTP status is added. */
const CLOSE_CODE_BASE = 4000;
/** RFC 6455 5.5 */
const MAX_REASON_OCTETS = 123;
const REQUEST = messageType('ConverseRequest');
const RESPONSE = messageType('ConverseResponse');

/** To be added before the gate: the plugin closes the socket of a refused opening only if it saw it first. */
export function addVoiceSocket(app: FastifyInstance, voice: VoiceService): void {
  const handleProtocols = (offered: Set<string>): string | false =>
    [...offered].find((protocol) => protocol === JSON_PROTOCOL || protocol === BINARY_PROTOCOL) ?? false;
  app.register(websocket, { options: { maxPayload: voice.replica.limits.requestBytes, handleProtocols } });
  app.after(() => {
    app.route({
      method: 'GET',
      url: VOICE_PATH,
      exposeHeadRoute: false,
      handler: async () => {
        throw new Refused('INVALID_REQUEST', `${VOICE_PATH} is a WebSocket; a proxy must pass on the Upgrade header`);
      },
      wsHandler: (socket, request) => converse(voice, socket, grantOf(request)),
    });
  });
}

async function converse(voice: VoiceService, socket: WebSocket, grant: AccessGrant): Promise<void> {
  const isBinary = socket.protocol === BINARY_PROTOCOL;
  const closed = new AbortController();
  socket.on('close', () => closed.abort());
  socket.on('error', () => closed.abort());
  grant.revoked.addEventListener('abort', () => closed.abort());
  const watchdog = watch(socket, voice.replica.limits);

  const messages = on(socket, 'message', { close: ['close'], highWaterMark: READ_AHEAD });
  const requests = (async function* () {
    for await (const [bytes, isBinaryFrame] of messages) {
      if (isBinaryFrame !== isBinary) {
        throw new Refused('INVALID_REQUEST', `${JSON_PROTOCOL} takes text frames, and ${BINARY_PROTOCOL} binary ones`);
      }
      yield isBinary ? bytes : requestFromBody(REQUEST, new URLSearchParams(), String(bytes));
    }
  })();
  const write = (bytes: Buffer, sent: () => void): void =>
    socket.send(isBinary ? bytes : JSON.stringify(jsonOf(RESPONSE, bytes)), sent);

  try {
    await voice.clientStreams.serve({ caller: grant.caller(), requests, write, lost: closed.signal });
    grant.revoked.throwIfAborted();
  } catch (error) {
    const { status, message } = refuse(voice.replica, error);
    socket.close(CLOSE_CODE_BASE + status.http, message.replace(/[^ -~]/g, '?').slice(0, MAX_REASON_OCTETS));
  } finally {
    clearInterval(watchdog);
  }
}

/** TCP takes minutes to notice a peer that has vanished. Every WebSocket client answers pings by itself. */
function watch(socket: WebSocket, { heartbeatMs, silenceMs }: VoiceService['replica']['limits']): NodeJS.Timeout {
  let heardAt = performance.now();
  socket.on('pong', () => {
    heardAt = performance.now();
  });
  return setInterval(() => (performance.now() - heardAt > silenceMs ? socket.terminate() : socket.ping()), heartbeatMs);
}

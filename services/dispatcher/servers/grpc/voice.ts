/** Voice on the gRPC server. */

import { on } from 'node:events';
import type { ServerDuplexStream } from '@grpc/grpc-js';
import type { UplinkServiceServer } from '../../../../libs/api/monp/gateway/v1/uplink.js';
import { grpcError } from '../../refusal.js';
import { refuse } from '../../replica.js';
import { READ_AHEAD } from '../../voice/clients/client-stream.js';
import type { VoiceService } from '../../voice/voice-service.js';
import { grantOf } from './gate.js';

export function uplinkHandlers(voice: VoiceService): Pick<UplinkServiceServer, 'voice' | 'uploadBurst'> {
  return {
    voice: (call) => {
      try {
        voice.relayStreams.accept(call, grantOf(call));
      } catch (error) {
        call.emit('error', grpcError(refuse(voice.replica, error)));
      }
    },
    uploadBurst: async (call, respond) => {
      try {
        await voice.relayStreams.upload(call.request, grantOf(call));
        respond(null, {});
      } catch (error) {
        respond(grpcError(refuse(voice.replica, error)));
      }
    },
  };
}

export function converseHandler(voice: VoiceService): (call: ServerDuplexStream<Buffer, Buffer>) => Promise<void> {
  return async (call) => {
    const lost = new AbortController();
    call.on('cancelled', () => lost.abort());
    const messages = on(call, 'data', { close: ['end', 'cancelled'], highWaterMark: READ_AHEAD });
    const requests = (async function* () {
      for await (const [bytes] of messages) yield bytes;
    })();
    try {
      const caller = grantOf(call).caller();
      await voice.clientStreams.serve({
        caller,
        requests,
        write: (bytes, sent) => call.write(bytes, sent),
        lost: lost.signal,
      });
    } catch (error) {
      call.emit('error', grpcError(refuse(voice.replica, error)));
    }
  };
}

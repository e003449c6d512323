/** Voice on the gRPC front. */
import { on } from 'node:events';
import type { ServerDuplexStream } from '@grpc/grpc-js';
import type { UplinkServiceServer } from '../../../libs/api/monp/gateway/v1/uplink.js';
import { refuse } from '../fronts/front.js';
import { passOf } from '../fronts/grpc-gate.js';
import { grpcError } from '../refusal.js';
import { READ_AHEAD } from './conversation.js';
import type { Voice } from './voice.js';

export function uplinkHandlers(voice: Voice): Pick<UplinkServiceServer, 'voice' | 'uploadBurst'> {
  return {
    voice: (call) => {
      try {
        voice.acceptRelay(call, passOf(call));
      } catch (error) {
        call.emit('error', grpcError(refuse(voice.replica, error)));
      }
    },
    uploadBurst: async (call, respond) => {
      try {
        await voice.upload(call.request, passOf(call));
        respond(null, {});
      } catch (error) {
        respond(grpcError(refuse(voice.replica, error)));
      }
    },
  };
}

export function converseHandler(voice: Voice): (call: ServerDuplexStream<Buffer, Buffer>) => Promise<void> {
  return async (call) => {
    const lost = new AbortController();
    call.on('cancelled', () => lost.abort());
    const messages = on(call, 'data', { close: ['end', 'cancelled'], highWaterMark: READ_AHEAD });
    const requests = (async function* () {
      for await (const [bytes] of messages) yield bytes;
    })();
    try {
      const caller = passOf(call).caller();
      await voice.converse({ caller, requests, write: (bytes, sent) => call.write(bytes, sent), lost: lost.signal });
    } catch (error) {
      call.emit('error', grpcError(refuse(voice.replica, error)));
    }
  };
}

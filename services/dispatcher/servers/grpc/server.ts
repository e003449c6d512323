/** The gRPC server, for control rooms and for relays. A relay's `Link` goes to uplink/links.ts. */

import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import {
  type handleUnaryCall,
  Server,
  ServerCredentials,
  type ServerWritableStream,
  type ServiceDefinition,
  type UntypedServiceImplementation,
} from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { ReflectionService } from '@grpc/reflection';
import { HealthImplementation, protoPath as healthProto } from 'grpc-health-check';
import { ControlRoomServiceService } from '../../../../libs/api/monp/gateway/v1/control_room.js';
import { UplinkServiceService } from '../../../../libs/api/monp/gateway/v1/uplink.js';
import type { HostPort } from '../../../../libs/config/values.js';
import { grpcError } from '../../refusal.js';
import type { Replica } from '../../replica.js';
import { refuse } from '../../replica.js';
import { encodedFiles } from '../../schema.js';
import type { LinkCall } from '../../uplink/link.js';
import type { Links } from '../../uplink/links.js';
import { type ApiServer, CLOSE_GRACE_MS, ListenError, type ServerParts } from '../api-server.js';
import { Connections, tlsOptions } from '../connections.js';
import type { ControlRoom } from '../control-room.js';
import { gateInterceptor, grantOf } from './gate.js';
import { IDLE_KEEPALIVE, livenessInterceptor, onProgress } from './liveness.js';
import { converseHandler, uplinkHandlers } from './voice.js';
import { windowInterceptor } from './window.js';

/** The empty name stands for the whole server. */
const HEALTH_NAMES = ['', 'monp.gateway.v1.ControlRoomService', 'monp.gateway.v1.UplinkService'];

/** A control room shows no certificate, so the handshake only asks for one. The gate judges it, and can say why. */
const OPTIONAL_CLIENT_CERTIFICATE = { requestCert: true, rejectUnauthorized: false, ALPNProtocols: ['h2'] };

export async function startGrpcServer(
  { replica, credentials, gate, controlRoom, voice }: ServerParts,
  address: HostPort,
  links: Links,
): Promise<ApiServer> {
  // The socket is ours rather than gRPC's, which tells nobody of a failed handshake.
  const identity = credentials.grpcTls?.current;
  const listener = identity
    ? createTlsServer({ ...tlsOptions(identity), ...OPTIONAL_CLIENT_CERTIFICATE })
    : createServer();
  const connections = new Connections(replica, 'grpc', listener, identity);
  credentials.on('change', () => connections.use(credentials.grpcTls?.current));
  const server = new Server({
    ...IDLE_KEEPALIVE,
    interceptors: [livenessInterceptor(replica.limits), windowInterceptor, gateInterceptor(replica, gate, connections)],
  });
  const health = new HealthImplementation(Object.fromEntries(HEALTH_NAMES.map((name) => [name, 'NOT_SERVING'])));
  server.addService(undecoded(ControlRoomServiceService), {
    ...controlRoomHandlers(replica, controlRoom),
    converse: converseHandler(voice),
  });
  server.addService(UplinkServiceService, {
    link: (call: LinkCall) => links.accept(call, grantOf(call), (listener) => onProgress(call, listener)),
    ...uplinkHandlers(voice),
  });
  health.addToServer(server);
  reflection().addToServer(server);

  const injector = server.createConnectionInjector(ServerCredentials.createInsecure());
  listener.on(identity ? 'secureConnection' : 'connection', injector.injectConnection);
  try {
    await once(listener.listen(address), 'listening');
  } catch (error) {
    server.forceShutdown();
    throw new ListenError('grpc', address, error);
  }
  listener.on('error', (error) => replica.limitedLog.warn({ cause: error.message }, 'cannot accept a connection'));
  return {
    address: { host: address.host, port: (listener.address() as AddressInfo).port },
    setReady: (notReady) => {
      for (const name of HEALTH_NAMES) health.setStatus(name, notReady ? 'NOT_SERVING' : 'SERVING');
    },
    close: () =>
      new Promise((resolve) => {
        const finish = (): void => {
          clearTimeout(grace);
          server.forceShutdown();
          connections.destroy();
          resolve();
        };
        const grace = setTimeout(finish, CLOSE_GRACE_MS);
        listener.close(finish);
        server.tryShutdown(() => {});
      }),
  };
}

function controlRoomHandlers(replica: Replica, controlRoom: ControlRoom): UntypedServiceImplementation {
  const unary = Object.entries(controlRoom.unary).map(([name, method]): [string, handleUnaryCall<Buffer, Buffer>] => [
    name,
    async (call, respond) => {
      try {
        respond(null, await method(grantOf(call).caller(), call.request));
      } catch (error) {
        respond(grpcError(refuse(replica, error)));
      }
    },
  ]);
  const subscribe = async (call: ServerWritableStream<Buffer, Buffer>): Promise<void> => {
    try {
      const subscription = await controlRoom.subscribe(grantOf(call).caller(), call.request);
      const cause = await subscription.run({ stream: call, render: (item) => item.response });
      if (cause) throw cause;
    } catch (error) {
      call.emit('error', grpcError(refuse(replica, error)));
    }
  };
  return { ...Object.fromEntries(unary), subscribe };
}

/** The same service, with handlers that take and give encoded messages. */
function undecoded(service: ServiceDefinition): ServiceDefinition {
  const asIs = (bytes: Buffer): Buffer => bytes;
  return Object.fromEntries(
    Object.entries(service).map(([name, method]) => [
      name,
      { ...method, requestDeserialize: asIs, responseSerialize: asIs },
    ]),
  );
}

/** The library reads only `fileDescriptorProtos`, so it is given buf's own rather than a lossy reconstruction. */
function reflection(): ReflectionService {
  return new ReflectionService({
    ...loadSync(healthProto),
    'monp.gateway.v1': {
      format: 'Protocol Buffer 3 EnumDescriptorProto',
      type: {},
      fileDescriptorProtos: encodedFiles(),
    },
  });
}

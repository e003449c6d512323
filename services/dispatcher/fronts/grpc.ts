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
import { ControlRoomServiceService } from '../../../libs/api/monp/gateway/v1/control_room.js';
import { UplinkServiceService } from '../../../libs/api/monp/gateway/v1/uplink.js';
import { formatHostPort, type HostPort } from '../../../libs/config/values.js';
import type { ControlRoom } from '../control-room.js';
import { grpcError } from '../refusal.js';
import type { Replica } from '../replica.js';
import { encodedFiles } from '../schema.js';
import type { LinkCall } from '../uplink/link.js';
import type { Links } from '../uplink/links.js';
import { CLOSE_GRACE_MS, type Front, ListenError, refuse } from './front.js';

/** The empty name stands for the whole server. */
const HEALTH_NAMES = ['', 'monp.gateway.v1.ControlRoomService', 'monp.gateway.v1.UplinkService'];

export async function startGrpcFront(
  replica: Replica,
  address: HostPort,
  room: ControlRoom,
  links: Links,
): Promise<Front> {
  const server = new Server({ 'grpc.keepalive_time_ms': 10_000, 'grpc.keepalive_timeout_ms': 10_000 });
  const health = new HealthImplementation(Object.fromEntries(HEALTH_NAMES.map((name) => [name, 'NOT_SERVING'])));
  server.addService(undecoded(ControlRoomServiceService), controlRoomHandlers(replica, room));
  server.addService(UplinkServiceService, { link: (call: LinkCall) => links.accept(call) });
  health.addToServer(server);
  reflection().addToServer(server);

  const port = await new Promise<number>((resolve, reject) => {
    server.bindAsync(formatHostPort(address), ServerCredentials.createInsecure(), (error, bound) => {
      if (!error) return resolve(bound);
      server.forceShutdown();
      reject(new ListenError('grpc', address, error));
    });
  });
  return {
    address: { host: address.host, port },
    setReady: (obstacle) => {
      for (const name of HEALTH_NAMES) health.setStatus(name, obstacle ? 'NOT_SERVING' : 'SERVING');
    },
    close: () =>
      new Promise((resolve) => {
        const finish = (): void => {
          clearTimeout(grace);
          server.forceShutdown();
          resolve();
        };
        const grace = setTimeout(finish, CLOSE_GRACE_MS);
        server.tryShutdown(finish);
      }),
  };
}

function controlRoomHandlers(replica: Replica, room: ControlRoom): UntypedServiceImplementation {
  const unary = Object.entries(room.unary).map(([name, method]): [string, handleUnaryCall<Buffer, Buffer>] => [
    name,
    (call, respond) => {
      method(call.request).then(
        (response) => respond(null, response),
        (error: unknown) => respond(grpcError(refuse(replica, error))),
      );
    },
  ]);
  const subscribe = async (call: ServerWritableStream<Buffer, Buffer>): Promise<void> => {
    try {
      const subscription = await room.subscribe(call.request);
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

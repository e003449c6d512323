import { createRequire } from 'node:module';
import { create, createFileRegistry, fromBinary } from '@bufbuild/protobuf';
import { FileDescriptorProtoSchema, FileDescriptorSetSchema } from '@bufbuild/protobuf/wkt';
import { credentials, loadPackageDefinition, makeGenericClientConstructor, status } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { service as healthService } from 'grpc-health-check';
import { expect, onTestFinished, test } from 'vitest';
import { formatHostPort } from '../../../../libs/config/values.js';
import { startRig, useRedis } from '../../../../test/support/dispatcher-rig.js';

const redis = useRedis();

function clientOf(Client, rig) {
  const client = new Client(formatHostPort(rig.dispatcher.grpcAddress), credentials.createInsecure(), {
    'grpc.enable_http_proxy': 0,
  });
  onTestFinished(() => client.close());
  return client;
}

test('health follows Redis', async () => {
  const health = clientOf(makeGenericClientConstructor(healthService, 'Health'), await startRig(redis.server.url));
  const check = (service) => new Promise((resolve) => health.check({ service }, (_, reply) => resolve(reply?.status)));
  expect([await check(''), await check('monp.gateway.v1.ControlRoomService')]).toEqual(['SERVING', 'SERVING']);
  await redis.server.stop();
  await expect.poll(() => check('')).toBe('NOT_SERVING');
});

test('reflection lists the services and gives descriptors from which a client can be built', async () => {
  const proto = createRequire(import.meta.url).resolve(
    '@grpc/reflection/build/proto/grpc/reflection/v1/reflection.proto',
  );
  const { ServerReflection } = loadPackageDefinition(loadSync(proto)).grpc.reflection.v1;
  const call = clientOf(ServerReflection, await startRig(redis.server.url)).serverReflectionInfo();
  call.write({ listServices: '' });
  call.end({ fileContainingSymbol: 'monp.gateway.v1.ControlRoomService' });
  const [listed, described] = await call.toArray();
  expect(listed.listServicesResponse.service.map(({ name }) => name).sort()).toEqual([
    'grpc.health.v1.Health',
    'monp.gateway.v1.ControlRoomService',
    'monp.gateway.v1.UplinkService',
  ]);
  const files = described.fileDescriptorResponse.fileDescriptorProto.map((bytes) =>
    fromBinary(FileDescriptorProtoSchema, bytes),
  );
  const withImports = (file) => [
    ...file.dependency.flatMap((name) => withImports(files.find((other) => other.name === name))),
    file,
  ];
  const registry = createFileRegistry(create(FileDescriptorSetSchema, { file: [...new Set(withImports(files[0]))] }));
  expect(registry.getService('monp.gateway.v1.ControlRoomService').method.subscribe.methodKind).toBe(
    'server_streaming',
  );
  expect(registry.getMessage('monp.gateway.v1.UnreadableDatagram').oneofs).toMatchObject([{ name: 'hint' }]);
});

test('a request that is not protobuf is an invalid request', async () => {
  const rig = await startRig(redis.server.url);
  const asIs = (bytes) => bytes;
  const error = await new Promise((resolve) =>
    rig.grpc.makeUnaryRequest(
      '/monp.gateway.v1.ControlRoomService/SendCommand',
      asIs,
      asIs,
      Buffer.of(0x12, 0x7f),
      resolve,
    ),
  );
  expect(error.code).toBe(status.INVALID_ARGUMENT);
});

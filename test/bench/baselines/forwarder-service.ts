import type { MethodDefinition } from '@grpc/grpc-js';

export const asIs = (bytes: Buffer): Buffer => bytes;

function method(name: string, requestStream: boolean): MethodDefinition<Buffer, Buffer> {
  const codec = {
    requestSerialize: asIs,
    requestDeserialize: asIs,
    responseSerialize: asIs,
    responseDeserialize: asIs,
  };
  return { path: `/bench.Forwarder/${name}`, requestStream, responseStream: true, ...codec };
}

/** Each message is a datagram as it was on air. */
export const FORWARDER = { link: method('Link', true), subscribe: method('Subscribe', false) };

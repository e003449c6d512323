/** The bare forwarder's second half: from a gRPC stream to Redis, and then to each subscriber. */
import { Metadata, Server, ServerCredentials, type ServerDuplexStream, type ServerWritableStream } from '@grpc/grpc-js';
import { CENTRE, GRPC } from '../rig/places.js';
import { connectTo, ready } from './bare.js';
import { FORWARDER } from './forwarder-service.js';

const redis = await connectTo(CENTRE);
const subscribers: ServerWritableStream<Buffer, Buffer>[] = [];
const server = new Server();
server.addService(FORWARDER, {
  link: (call: ServerDuplexStream<Buffer, Buffer>) => {
    call.sendMetadata(new Metadata());
    call.on('data', async (bytes: Buffer) => {
      await redis.xadd('log', '*', 'event', bytes);
      for (const subscriber of subscribers) subscriber.write(bytes);
    });
  },
  subscribe: (call: ServerWritableStream<Buffer, Buffer>) => {
    subscribers.push(call);
    call.sendMetadata(new Metadata());
  },
});
server.bindAsync(GRPC, ServerCredentials.createInsecure(), ready);

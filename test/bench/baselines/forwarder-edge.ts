/** The bare forwarder's first half: from the air to Redis, and then up a gRPC stream. */
import { once } from 'node:events';
import { Client, credentials } from '@grpc/grpc-js';
import { GRPC, groupOf, SCENE } from '../rig/places.js';
import { connectTo, listen, ready } from './bare.js';
import { asIs, FORWARDER } from './forwarder-service.js';

const redis = await connectTo(SCENE);
const client = new Client(GRPC, credentials.createInsecure(), { 'grpc.enable_http_proxy': 0 });
const link = client.makeBidiStreamRequest(FORWARDER.link.path, asIs, asIs);
await once(link, 'metadata');
await listen(groupOf(0).address, async (bytes) => {
  await redis.xadd('outbox', '*', 'event', bytes);
  link.write(bytes);
});
ready();

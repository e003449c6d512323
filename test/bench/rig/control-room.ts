/** The control room's side: subscribers to the dispatcher, or to the bare forwarder. */
import { once } from 'node:events';
import { Client, credentials } from '@grpc/grpc-js';
import {
  ControlRoomServiceClient,
  SubscribeRequest,
  type SubscribeResponse,
} from '../../../libs/api/monp/gateway/v1/control_room.js';
import { decode } from '../../../libs/monp/decode.js';
import { asIs, FORWARDER } from '../baselines/forwarder-service.js';
import { CENTRE, GRPC, groupOf, SCENE } from './places.js';
import type { Rig } from './rig.js';

/** Clients of one address would otherwise share a connection. */
export const OWN_CONNECTION = { 'grpc.use_local_subchannel_pool': 1, 'grpc.enable_http_proxy': 0 };

export function connect(rig: Rig): ControlRoomServiceClient {
  return rig.keep(new ControlRoomServiceClient(GRPC, credentials.createInsecure(), OWN_CONNECTION));
}

/** Resolves once the subscription is in place. */
export async function subscribe(
  rig: Rig,
  request: Partial<SubscribeRequest>,
  onItem: (item: SubscribeResponse['item']) => void,
): Promise<void> {
  const stream = connect(rig).subscribe({ ...SubscribeRequest.create(), ...request });
  rig.keep({ close: () => stream.on('error', () => {}).cancel() });
  stream.on('data', ({ item }: SubscribeResponse) => onItem(item));
  await once(stream, 'data');
}

/** Something that carries events from the air to a subscriber, who is told the user of each. */
export type Carrier = (rig: Rig, onEvent: (userId: string) => void) => Promise<void>;

export const viaGateway: Carrier = async (rig, onEvent) => {
  await rig.gateway([groupOf(0)]);
  await subscribe(rig, {}, (item) => {
    if (item?.$case === 'event' && item.value.groupId !== '') onEvent(item.value.userId);
  });
};

export const viaForwarder: Carrier = async (rig, onEvent) => {
  await Promise.all([rig.redis(SCENE), rig.redis(CENTRE)]);
  await rig.baseline('forwarder-centre');
  await rig.baseline('forwarder-edge');
  const client = rig.keep(new Client(GRPC, credentials.createInsecure(), OWN_CONNECTION));
  const stream = client.makeServerStreamRequest(FORWARDER.subscribe.path, asIs, asIs, Buffer.alloc(0));
  rig.keep({ close: () => stream.on('error', () => {}).cancel() });
  stream.on('data', (bytes: Buffer) => {
    const decoded = decode(bytes, 'standard');
    if (decoded.ok && 'originatingUserId' in decoded.message) onEvent(decoded.message.originatingUserId);
  });
  await once(stream, 'metadata');
};

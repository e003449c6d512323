/**
 * The least that answers on air: receive, one Redis script, reply. With the argument `setTimeout` or `bullmq` it also
 * repeats each PRIVATE CALL ACCEPT once, after TFP4, by that means.
 */
import { Queue, Worker } from 'bullmq';
import { TIMERS } from '../../../libs/calls/timers.js';
import { decode } from '../../../libs/monp/decode.js';
import { encode } from '../../../libs/monp/encode.js';
import type { Message } from '../../../libs/monp/messages.js';
import { MONP_PORT } from '../../../libs/monp/transport.js';
import { groupOf, RELAY_ADDRESS, RELAY_USER, SCENE } from '../rig/places.js';
import { connectTo, listen, ready } from './bare.js';

const SAVE = `
redis.call('HSET', KEYS[1], ARGV[1], ARGV[2])
redis.call('XADD', KEYS[2], '*', 'event', ARGV[2])`;
const TFP4_MS = TIMERS.standard.TFP4.default;

interface Answer {
  message: Message;
  to: string;
}

const redis = await connectTo(SCENE);
const script = String(await redis.script('LOAD', SAVE));
const repeat = await repeaterOf(process.argv[2]);
const socket = await listen(RELAY_ADDRESS, hear);
await listen(groupOf(0).address, hear);
ready();

async function hear(bytes: Buffer, source: string): Promise<void> {
  const decoded = decode(bytes, 'standard');
  const answer = decoded.ok ? answerTo(decoded.message, source) : undefined;
  if (answer?.message.type === 'PRIVATE_CALL_ACCEPT') repeat?.(answer);
  await redis.evalsha(script, 2, 'state', 'outbox', source, bytes);
  if (answer) send(answer);
}

function answerTo(request: Message, source: string): Answer | undefined {
  switch (request.type) {
    case 'GROUP_EMERGENCY_ALERT': {
      const { groupId, originatingUserId } = request;
      const ack = { type: 'GROUP_EMERGENCY_ALERT_ACK', groupId, originatingUserId, sendingUserId: RELAY_USER } as const;
      return { message: ack, to: groupOf(0).address };
    }
    case 'PRIVATE_CALL_SETUP_REQUEST': {
      const { callId, callerId, calleeId, sdp } = request;
      return { message: { type: 'PRIVATE_CALL_ACCEPT', callId, callerId, calleeId, sdp }, to: source };
    }
    case 'PRIVATE_CALL_RELEASE':
      return { message: { ...request, type: 'PRIVATE_CALL_RELEASE_ACK' }, to: source };
    default:
      return undefined;
  }
}

function send({ message, to }: Answer): void {
  socket.send(encode(message, 'standard'), MONP_PORT, to);
}

async function repeaterOf(means: string | undefined): Promise<((answer: Answer) => void) | undefined> {
  if (means === 'setTimeout') return (answer) => void setTimeout(send, TFP4_MS, answer);
  if (means !== 'bullmq') return undefined;
  const queue = new Queue<Answer>('timers', { connection: await connectTo(SCENE) });
  new Worker<Answer>('timers', async ({ data }) => send(data), { connection: await connectTo(SCENE), concurrency: 32 });
  return (answer) => void queue.add('TFP4', answer, { delay: TFP4_MS, removeOnComplete: true });
}

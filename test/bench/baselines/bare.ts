/** What every baseline needs. */
import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { Redis } from 'ioredis';
import { MONP_PORT } from '../../../libs/monp/transport.js';
import { RELAY_ADDRESS, type Site } from '../rig/places.js';

export async function connectTo({ redisPort }: Site): Promise<Redis> {
  const redis = new Redis(redisPort, '127.0.0.1', { maxRetriesPerRequest: null });
  await once(redis, 'ready');
  return redis;
}

/** Listens where a relay would, on a group's address or its own, with a relay's receive buffer. */
export async function listen(address: string, hear: (bytes: Buffer, source: string) => void): Promise<Socket> {
  const socket = createSocket({ type: 'udp4', reuseAddr: true, recvBufferSize: 2 ** 22 });
  socket.on('message', (bytes, from) => from.address !== RELAY_ADDRESS && hear(bytes, from.address));
  await once(socket.bind(MONP_PORT, address), 'listening');
  if (address === RELAY_ADDRESS) socket.setMulticastInterface(RELAY_ADDRESS);
  else socket.addMembership(address, RELAY_ADDRESS);
  return socket;
}

export function ready(): void {
  // Only an orderly exit writes a CPU profile.
  process.once('SIGTERM', () => process.exit());
  process.stdout.write('ready\n');
}

/** A bare receive loop on as many groups as its argument says. It serves its count as a relay does. */
import { createServer } from 'node:http';
import { groupsUpTo, SCENE } from '../rig/places.js';
import { listen, ready } from './bare.js';

let received = 0;
for (const { address } of groupsUpTo(Number(process.argv[2]))) await listen(address, () => received++);
const { hostname, port } = new URL(`http://${SCENE.http}`);
createServer((_request, response) => response.end(`monp_relay_datagrams_received_total ${received}\n`)).listen(
  Number(port),
  hostname,
  ready,
);

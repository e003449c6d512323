/** A user's program, compiled and run against the installed package. */
import { readFileSync } from 'node:fs';
import { DispatcherClient } from 'monp-gateway/client';
import { decode, encode } from 'monp-gateway/codec';
import { groupSettings, HANDSET, Station } from 'monp-gateway/machines';
import { play, readScenario } from 'monp-gateway/simulator';

const [address = '', token, caFile = '', scenario = ''] = process.argv.slice(2);
const groupId = 'sip:fire-1@example.org';

const own = { userId: 'sip:medic-4@example.org', address: '192.0.2.4', groupId, groupAddress: '239.255.0.1' };
const station = new Station(HANDSET, [groupSettings(own)], Math.random);
for (const effect of station.act({ type: 'raiseAlert', groupId }, Date.now()).effects) {
  if (effect.type !== 'send') continue;
  const decoded = decode(encode(effect.message, 'standard'), 'standard');
  if (decoded.ok) console.log(decoded.message.type);
}

console.log(`${play(readScenario(scenario), 1).length} failures`);

const client = new DispatcherClient({ address, token, tls: { ca: readFileSync(caFile) } });
for await (const update of client.subscribe({ after: '0' })) {
  if (update.$case !== 'event' || update.value.kind?.$case !== 'alertRaised') continue;
  console.log(`alert from ${update.value.kind.value.userId}`);
  break;
}
const { relayId } = await client.sendCommand({ $case: 'startCall', value: { groupId } });
console.log(`call at ${relayId}`);
client.close();

// @ts-expect-error: the types are real, not `any`
export const misuse = (): unknown => decode('text', 'standard');

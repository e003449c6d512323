import { onTestFinished } from 'vitest';
import { Radio } from '../../libs/api/monp/gateway/v1/picture.js';
import type { HostPort } from '../../libs/config/values.js';
import { aCall, anAlert, change, ScriptedRelay } from '../support/scripted-relay.js';

const SERVICES = ['Fire', 'Medical', 'Police', 'Search'];

/** A relay that reports 200 groups, a call on every third, 50 alerts and 3,000 radios, a third of them with a position. */
export async function crowd(dispatcher: HostPort) {
  const groups = Array.from({ length: 200 }, (_, index) => {
    const name = `${SERVICES[index % 4]} ${Math.floor(index / 4) + 1}`;
    const id = `sip:${name.toLowerCase().replace(' ', '-')}@example.org`;
    return { id, name, profile: 'PROFILE_STANDARD', service: 'SERVICE_MCPTT' };
  });
  const unit = (index: number) => `sip:unit-${index}@example.org`;
  const before = (index: number) => new Date(Date.now() - index * 7000);
  const on = (index: number) => ({ groupId: groups[index].id, groupName: groups[index].name });
  const calls = Array.from({ length: 66 }, (_, index) => {
    const callType = ['CALL_TYPE_EMERGENCY', 'CALL_TYPE_IMMINENT_PERIL'][index] ?? 'CALL_TYPE_BASIC';
    const priority = index < 2 ? { id: `p${index}`, callType, raisedBy: unit(900), raisedByName: '' } : undefined;
    const started = { startedBy: unit(index), startedAt: before(index), participation: 'PARTICIPATION_MONITORING' };
    return aCall({ id: `call-${index}`, ...on(index * 3), ...started, callType, priority });
  });
  const alerts = Array.from({ length: 50 }, (_, index) => {
    const location = Buffer.from(`geo:${46.55 + Math.sin(index) / 30},${7.85 + Math.cos(index * 7) / 10}`);
    return anAlert({ id: `alert-${index}`, ...on(index), userId: unit(index), raisedAt: before(index), location });
  });
  const radios = Array.from({ length: 3000 }, (_, index) => {
    const heard = { userId: unit(index), address: '127.0.0.9', lastHeardAt: before(index) };
    const position = { latitude: 46.55 + Math.sin(index * 3) / 20, longitude: 7.85 + Math.cos(index * 11) / 8 };
    const placed = index < 1000 && { position, positionAt: before(index) };
    const value = { ...Radio.create(), ...heard, ...placed, lastGroupId: groups[index % 200].id };
    return { notice: { entry: { $case: 'radio', value }, removed: false }, version: 0 };
  });

  const relay = new ScriptedRelay(dispatcher);
  await relay.hello({ relayId: 'city', groups });
  const beating = setInterval(() => relay.heartbeat(), 1000);
  onTestFinished(() => {
    clearInterval(beating);
    relay.close();
  });
  const changes = [...[...calls, ...alerts].map((entry) => change(entry)), ...radios];
  while (changes.length > 0) await relay.picture(changes.splice(0, 500), changes.length === 0);
  return relay;
}

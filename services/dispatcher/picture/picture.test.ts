import { describe, expect, test } from 'vitest';
import { range, startRig, useRedis } from '../../../test/support/dispatcher-rig.js';
import { aCall, alertEvent, anAlert, change, EPOCH, GROUP, gap } from '../../../test/support/scripted-relay.js';

const redis = useRedis();
const [SECOND, THIRD] = ['b'.repeat(16), 'c'.repeat(16)];
const alerts = async (rig) =>
  (await rig.list('alerts')).map(({ id, contactLost }) => (contactLost ? `${id} lost` : id));
const close = (rig, alertId = 'alert-1', options?) => rig.command({ closeAlert: { groupId: GROUP, alertId } }, options);
const lostAlert = anAlert({ contactLost: true });

describe.each(['Redis', 'memory'])('the picture in %s', (where) => {
  const start = (limits?) => startRig(where === 'Redis' ? redis.server.url : undefined, limits);

  /** An alert that was live at event 1, and that the relay no longer had when it came back. */
  async function alertMissingAfterOutage(epoch = EPOCH) {
    const rig = await start();
    await (await rig.relay()).picture([change(anAlert(), 1)], true);
    const relay = await rig.relay({ epoch });
    await relay.picture([], true);
    return { rig, relay };
  }

  test('entries are listed oldest first, by relay and by group, until they are removed', async () => {
    const rig = await start();
    const [north, south] = [await rig.relay(), await rig.relay({ relayId: 'south' })];
    await north.picture([change(aCall({ id: 'late', startedAt: new Date(9) })), change(anAlert())], true);
    await south.picture([change(aCall({ id: 'early', startedAt: new Date(1), groupId: 'sip:other' }))], true);
    const ids = async (query) => (await rig.list('calls', query)).map(({ id }) => id);
    expect(await ids('')).toEqual(['early', 'late']);
    expect([await ids('?relayId=north'), await ids('?groupId=sip:other'), await ids('?relayId=none')]).toEqual([
      ['late'],
      ['early'],
      [],
    ]);
    await north.picture([change(aCall({ id: 'late' }), 1, true), change(anAlert(), 2, true)]);
    expect([await ids(''), await alerts(rig)]).toEqual([['early'], []]);
  });

  test("cancelling the control room's alert leaves a lapsed one under the same ID open", async () => {
    const rig = await start();
    const own = anAlert({ id: 'own', fromControlRoom: true });
    await (await rig.relay()).picture([change(lostAlert, 1), change(own, 2), change(own, 3, true)], true);
    expect(await alerts(rig)).toEqual(['alert-1 lost']);
  });

  test('once a snapshot is whole, a call that it left out is over and an alert has lost contact', async () => {
    const rig = await start();
    const kept = anAlert({ id: 'kept', userId: 'sip:other' });
    await (await rig.relay()).picture([change(aCall()), change(anAlert()), change(kept)], true);
    const relay = await rig.relay();
    await relay.picture([change(kept)]);
    expect([await alerts(rig), (await rig.list('calls')).length]).toEqual([['alert-1', 'kept'], 1]);
    await relay.picture([], true);
    expect([await alerts(rig), await rig.list('calls')]).toEqual([['alert-1 lost', 'kept'], []]);
  });

  test("an offline relay's entries stay, marked stale in lists and notices", async () => {
    const rig = await start();
    const relay = await rig.relay();
    await relay.picture([change(lostAlert)], true);
    const subscriber = await rig.subscribe({ picture: true });
    const staleness = () =>
      subscriber.notices.filter(({ entry }) => entry.$case === 'alert').map(({ entry }) => entry.value.stale);
    await rig.drop(relay);
    expect(await rig.list('alerts')).toMatchObject([{ stale: true }]);
    await expect.poll(staleness).toEqual([false, true]);
    await rig.relay();
    await expect.poll(staleness).toEqual([false, true, false]);
  });

  test('an alert raised and lapsed while the uplink was down is shown with contact lost', async () => {
    const rig = await start();
    const relay = await rig.relay();
    await relay.picture([], true);
    await relay.events(0, [alertEvent('alertRaised'), alertEvent('alertLapsed')], SECOND);
    expect(await alerts(rig)).toEqual(['alert-1 lost']);
  });

  test.each([
    ['in the same epoch', EPOCH, EPOCH],
    ['after a restart', SECOND, SECOND],
    ['between two restarts', THIRD, SECOND],
  ])(
    'an alert cancelled while the uplink was down, %s, is cleared by the backlog',
    async (_when, epoch, cancelledIn) => {
      const { rig, relay } = await alertMissingAfterOutage(epoch);
      expect(await alerts(rig)).toEqual(['alert-1 lost']);
      await relay.events(0, [gap(1), alertEvent('alertCancelled')], cancelledIn);
      expect(await alerts(rig)).toEqual([]);
    },
  );

  test("the cancelling of a user's earlier alert never clears a later one", async () => {
    const rig = await start();
    const relay = await rig.relay({ epoch: SECOND });
    await relay.picture([change(anAlert({ id: 'later', contactLost: true }), 5)], true);
    await relay.events(0, [alertEvent('alertCancelled')], SECOND);
    await relay.events(0, [gap(8), alertEvent('alertCancelled')], EPOCH);
    await (await rig.relay({ epoch: THIRD })).events(9, [alertEvent('alertCancelled')], EPOCH);
    expect(await alerts(rig)).toEqual(['later lost']);
  });

  test('no event touches an alert that the relay has as live', async () => {
    const rig = await start();
    const relay = await rig.relay();
    await relay.picture([change(anAlert(), 0)], true);
    await relay.events(0, [alertEvent('alertLapsed'), alertEvent('alertCancelled')]);
    expect(await alerts(rig)).toEqual(['alert-1']);
  });

  test('a lapse from the backlog does not bring back an alert that was cancelled since', async () => {
    const rig = await start();
    const relay = await rig.relay();
    await relay.picture([change(anAlert(), 4, true)], true);
    await relay.events(0, [alertEvent('alertRaised'), alertEvent('alertLapsed')]);
    expect(await alerts(rig)).toEqual([]);
  });

  test('closing an alert is logged once, and a late lapse does not bring it back', async () => {
    const { rig, relay } = await alertMissingAfterOutage();
    const closings = await Promise.all([close(rig), close(rig)]);
    expect(closings.map(({ status }) => status).sort()).toEqual([200, 409]);
    await relay.events(0, [alertEvent('alertRaised'), alertEvent('alertLapsed', lostAlert)]);
    await relay.picture([change(lostAlert, 2)]);
    expect(await alerts(rig)).toEqual([]);
    expect(await rig.events('alert_closed')).toMatchObject([{ relayId: 'north', groupId: GROUP, urgent: true }]);
  });

  test('a closed alert comes back if it is heard again, even if it lapses before the uplink can say so', async () => {
    const { rig, relay } = await alertMissingAfterOutage();
    await close(rig);
    await relay.events(0, [gap(2), alertEvent('alertRaised'), alertEvent('alertLapsed')]);
    expect(await alerts(rig)).toEqual(['alert-1 lost']);
    await close(rig);
    await relay.picture([change(anAlert(), 5)]);
    expect(await alerts(rig)).toEqual(['alert-1']);
  });

  test('an alert cannot be closed while it is heard, nor under another ID', async () => {
    const rig = await start();
    await (await rig.relay()).picture([change(anAlert())], true);
    expect((await close(rig)).body.reason).toBe('REFUSAL_REASON_WRONG_STATE');
    expect((await close(rig, 'alert-0')).body.reason).toBe('REFUSAL_REASON_CHANGED');
    expect(await alerts(rig)).toEqual(['alert-1']);
  });

  test('an alert can be closed when its relay is offline and has given up the group, and a retry agrees', async () => {
    const rig = await start();
    await (await rig.relay()).picture([change(lostAlert)], true);
    await rig.drop(await rig.relay({ groups: [] }));
    const done = { status: 200, body: { relayId: 'north', idempotencyKey: 'once' } };
    expect(await close(rig, 'alert-1', { idempotencyKey: 'once' })).toEqual(done);
    expect(await close(rig, 'alert-1', { idempotencyKey: 'once' })).toEqual(done);
    expect(await alerts(rig)).toEqual([]);
  });

  test('over the limit, the oldest of what is not a live emergency goes, and no alert goes unlogged', async () => {
    const rig = await start({ alertsPerRelay: 3, callsPerRelay: 2 });
    const alertNo = (n) =>
      anAlert({ id: `${n}`, userId: `${n}`, raisedAt: new Date(n), contactLost: n === 2 || n === 3 });
    const callNo = (n) =>
      aCall({ id: `${n}`, startedAt: new Date(n), callType: n === 1 ? 'CALL_TYPE_EMERGENCY' : 'CALL_TYPE_BASIC' });
    await (await rig.relay()).picture(
      [...range(1, 4).map(alertNo), ...range(1, 4).map(callNo)].map((entry) => change(entry)),
    );
    expect(await alerts(rig)).toEqual(['1', '3 lost', '4']);
    expect((await rig.list('calls')).map(({ id }) => id)).toEqual(['1', '4']);
    expect(await rig.events('alert_closed')).toMatchObject([{ userId: '2' }]);
  });
});

test('what is remembered of ended alerts is bounded too', async () => {
  const rig = await startRig(redis.server.url, { alertsPerRelay: 3 });
  await (await rig.relay()).picture(range(1, 10).map((n) => change(anAlert({ userId: `${n}` }), n, true)));
  const [key] = await redis.client.keys('*ended-alerts');
  expect(await redis.client.hlen(key)).toBe(3);
});

import { expect, test } from 'vitest';
import { Scene, user } from '../../test/support/scene.js';

function trio(seed = 1) {
  const scene = new Scene('standard', seed);
  const [a, b, c] = ['a', 'b', 'c'].map((name) => scene.handset(name));
  return { scene, a, b, c };
}

const reportsTo = ({ shown }) =>
  shown.flatMap(({ at, message }) => (message.disposition ? [[at, message.disposition]] : []));

test('9.3.2.3: a message leaves five times, 40 ms apart, and is shown once', () => {
  const { scene, a, b, c } = trio();
  a.shortData.write({ text: 'Hi' }, b.asPeer);
  scene.run(1000);
  expect(a.sentShortData.map(({ at }) => at)).toEqual([0, 40, 80, 120, 160]);
  expect(b.shown).toMatchObject([{ at: 1, message: { senderId: user('a'), payloads: [{ text: 'Hi' }] } }]);
  expect([b.sentShortData, c.shown]).toEqual([[], []]);
});

test.each([
  ['DELIVERY', 50, [[2, 'DELIVERED']]],
  ['READ', 500, [[501, 'READ']]],
  ['DELIVERY_AND_READ', 50, [[51, 'DELIVERED_AND_READ']]],
  [
    'DELIVERY_AND_READ',
    500,
    [
      [122, 'DELIVERED'],
      [501, 'READ'],
    ],
  ],
  [undefined, 50, []],
])(
  '12.3: a request for %s, read after %i ms, is reported to its sender alone',
  (dispositionRequest, readAt, reports) => {
    const { scene, a, b, c } = trio();
    scene.air.partition([a, b], [b, c]);
    const message = a.shortData.write({ text: 'Hi', dispositionRequest });
    scene.run(readAt);
    b.shortData.onRead(message);
    b.shortData.onRead(message);
    scene.run(1000);
    expect(reportsTo(a)).toEqual(reports);
    expect([b.sentShortData.length, c.shown]).toEqual([5 * reports.length, []]);
  },
);

test('text that does not fit is refused with how much would, and that much fills a datagram', () => {
  const { a } = trio();
  const [, room] = /has 80000 octets in UTF-8, and (\d+) would fit/.exec(
    a.shortData.write({ text: 'é'.repeat(40_000) }),
  );
  expect(a.shortData.write({ text: 'x'.repeat(Number(room) + 1) })).toContain(`${room} would fit`);
  expect(a.sentShortData).toEqual([]);
  const { scene, b } = trio();
  const sizes = [];
  scene.air.attach({ address: '192.0.2.99', hear: (datagram) => sizes.push(datagram.length) });
  b.shortData.write({ text: 'x'.repeat(Number(room)) });
  scene.run(1);
  expect(sizes).toEqual([1232]);
});

test('under loss, duplication and reordering, each message that arrives is shown once', () => {
  let lostInAll = 0;
  for (let seed = 0; seed < 30; seed++) {
    const { scene, a, b, c } = trio(seed);
    const arrived = new Map([a, b, c].map(({ address }) => [address, new Set()]));
    scene.air.quality = { loss: 0.6, duplication: 0.4, jitterMs: 300 };
    scene.air.transmitted = ({ message, listeners }) => {
      for (const { address, delays } of listeners) {
        if (delays.length > 0 && message.payloads) arrived.get(address).add(message.payloads[0].text);
      }
    };
    for (let n = 0; n < 21; n++) {
      [a, b, c][n % 3].shortData.write({ text: `text ${n}`, dispositionRequest: 'DELIVERY' });
      scene.run(30);
    }
    scene.run(2000);
    for (const { address, shown } of [a, b, c]) {
      const texts = shown.flatMap(({ message }) => message.payloads?.[0].text ?? []);
      const reports = shown.flatMap(({ message }) => (message.disposition ? message.messageId + message.senderId : []));
      expect(texts.toSorted()).toEqual([...arrived.get(address)].sort());
      expect(new Set(reports).size).toBe(reports.length);
      lostInAll += 14 - texts.length;
    }
  }
  expect(lostInAll).toBeGreaterThan(0);
});

import { expect, test } from 'vitest';
import { Alert, Call } from '../api/monp/gateway/v1/picture.js';
import { Picture } from './picture.js';

const call = (id: string) => ({ $case: 'call' as const, value: Call.create({ id }) });
const alert = (id: string, more: Partial<Alert> = {}) => ({
  $case: 'alert' as const,
  value: Alert.create({ id, groupId: 'sip:fire-1@example.org', userId: 'sip:dispatch@example.org', ...more }),
});
const OWN = alert('own', { fromControlRoom: true });

function watch() {
  const picture = new Picture();
  const changes: string[] = [];
  picture.on('change', (_key, { notice, version }) => {
    changes.push(`${notice?.removed ? '-' : '+'}${notice?.entry?.value.id}@${version}`);
  });
  const snapshot = () => [...picture.snapshot().values()].map(({ notice }) => notice?.entry?.value.id);
  return { picture, changes, snapshot };
}

test('a repeat is no change, and a call is shown before the one that it replaces is removed', () => {
  const { picture, changes, snapshot } = watch();
  picture.show('group', call('a'), 1);
  picture.show('group', call('a'), 2);
  picture.show('group', call('b'), 3);
  expect(snapshot()).toEqual(['b']);
  picture.show('group', undefined, 4);
  expect(changes).toEqual(['+a@1', '+b@3', '-a@3', '-b@4']);
});

test('a lapsed alert is sent once and never removed', () => {
  const { picture, changes, snapshot } = watch();
  picture.show('heard', alert('a'), 1);
  picture.show('heard', alert('a', { contactLost: true }), 2);
  picture.show('heard', alert('a', { contactLost: true }), 3);
  expect(snapshot()).toEqual([]);
  picture.show('heard', undefined, 4);
  expect(changes).toEqual(['+a@1', '+a@2']);
});

test("the control room's alert and another relay's under the same ID are two entries", () => {
  const { picture, snapshot } = watch();
  picture.show('heard', alert('heard'), 1);
  picture.show('own', OWN, 2);
  expect(snapshot()).toEqual(['heard', 'own']);
});

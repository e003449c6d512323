import { expect, test } from 'vitest';
import { softRadio, startGateway } from '../support/gateway.js';
import { FIRE_1 } from '../support/raw-radio.js';

const LADDER = 'sip:ladder-3@example.org';

test('at debug a relay logs each transition: machine, state before, input, state after and clause', async () => {
  const { port, relay } = await startGateway({ LOG_LEVEL: 'debug' }, ['dispatcher']);
  const radio = await softRadio(FIRE_1, port);
  const transitions = () =>
    relay.process.stderr
      .split('\n')
      .slice(0, -1)
      .filter((line) => line.includes('"Transition"'))
      .map((line) => JSON.parse(line))
      .map(({ machine, from, input, to, clauses }) => [machine, from, input, to, clauses.join()]);

  radio.act({ type: 'raiseAlert' });
  radio.act({ type: 'startGroupCall', callType: 'EMERGENCY_GROUP_CALL' });
  await expect.poll(transitions).toEqual(
    expect.arrayContaining([
      [`heardAlert ${FIRE_1.id} ${LADDER}`, 'unlisted', 'GROUP_EMERGENCY_ALERT', 'listed', '12.2.3.3'],
      [`group ${FIRE_1.id}`, 'S1', 'GROUP_CALL_ANNOUNCEMENT', 'S3/T1', '10.2.2.4.3.3'],
      [`floor of group ${FIRE_1.id}`, 'startStop', 'start', 'silence', '7.2.3.2.3'],
    ]),
  );
});

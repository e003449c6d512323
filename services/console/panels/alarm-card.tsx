import type { JSX } from 'preact';
import type { Alarm } from '../api/json.js';
import { Action } from '../parts/action.js';
import { Badge } from '../parts/badge.js';
import { Elapsed } from '../parts/elapsed.js';
import { IconButton } from '../parts/icon-button.js';
import { Named } from '../parts/named.js';
import { Problem } from '../parts/problem.js';
import { useCommand } from '../parts/use-command.js';
import { useConsole } from '../state/console-state.js';
import { aboutAlarm, handlingInWords, isOver, isUntaken, locationInWords, onAirInWords } from '../view/alarms.js';
import { ago, called, isolated } from '../view/format.js';
import { aboutCalling, aboutClosing, aboutWithdrawing } from '../view/questions.js';
import { whyUnheard } from '../view/unheard.js';

export function AlarmCard({ alarm, gone }: { alarm: Alarm; gone: boolean }): JSX.Element {
  const app = useConsole();
  const runner = useCommand();
  const { id: alarmId, revision, userId, userName, groupId, organization } = alarm;
  const { words, tone } = aboutAlarm(alarm);
  const untaken = isUntaken(alarm);
  const mine = !untaken && alarm.takenBy === app.operator;
  const take = (): unknown => runner.run({ command: { takeAlarm: { alarmId, revision, operator: app.operator } } });
  const where = [
    groupId && called(alarm.groupName, groupId),
    alarm.relays.map(({ relayId }) => relayId).join(', '),
    organization && isolated(organization),
  ]
    .filter(Boolean)
    .join(' · ');
  const unheard = whyUnheard(app.picture.calls.value.filter(({ id }) => id === alarm.callId));
  const location = locationInWords(alarm);

  return (
    <article
      class={`card alarm ${!untaken && isOver(alarm) ? 'quiet' : tone}`}
      data-urgent={untaken && !gone}
      inert={gone}
      aria-label={`${words}, ${called(userName, userId)}`}
    >
      <p class="row head">
        <Badge tone={tone} words={words} />
        <span class="one-line end" title={handlingInWords(alarm)}>
          {gone ? 'Closed' : handlingInWords(alarm)}
        </span>
      </p>
      <div class="row">
        <h3 class="one-line">
          <Named name={userName} id={userId} />
        </h3>
        <span class="end">
          <Elapsed since={alarm.raisedAt} />
        </span>
      </div>
      <p class="one-line" title={where}>
        {where}
      </p>
      <p class="one-line" title={location}>
        {location || 'No location sent'}
        {alarm.positionAt && ' · '}
        <Elapsed since={alarm.positionAt} format={ago} />
      </p>
      {alarm.oddity && <p class="oddity">Not answered on air: {isolated(alarm.oddity)}</p>}
      <p class="row">
        <Badge {...onAirInWords(alarm)} />
        {unheard && <Badge tone="warning" words={unheard} />}
        <span class="end">
          {alarm.position && <IconButton icon="place" label="Show on the map" onClick={() => app.locate(alarmId)} />}
          <IconButton icon="history" label="Timeline" onClick={() => app.showHistory({ alarmId })} />
        </span>
      </p>
      <div class="actions">
        <Action look={untaken ? 'danger' : undefined} unavailable={runner.busy || mine} onPress={take}>
          {untaken ? 'Take' : mine ? 'Yours' : 'Take over'}
        </Action>
        <Action
          unavailable={alarm.fromControlRoom && groupId !== ''}
          onPress={() => app.ask(aboutCalling(userName, userId))}
        >
          Call…
        </Action>
        <Action onPress={() => app.ask(aboutClosing(alarm, app.operator))}>
          {aboutWithdrawing(alarm) ? 'Withdraw…' : 'Close…'}
        </Action>
      </div>
      <Problem of={runner} />
    </article>
  );
}

import type { JSX } from 'preact';
import type { Command, PrivateCall } from '../api/json.js';
import { Action } from '../parts/action.js';
import { Badge } from '../parts/badge.js';
import { Elapsed } from '../parts/elapsed.js';
import { Named } from '../parts/named.js';
import { Problem } from '../parts/problem.js';
import { Talker } from '../parts/talker.js';
import { useCommand } from '../parts/use-command.js';
import { useSelection } from '../parts/use-selection.js';
import { VoiceButtons } from '../parts/voice-buttons.js';
import { useConsole } from '../state/console-state.js';
import { called } from '../view/format.js';
import { awaitsAnswer, privateStateInWords } from '../view/private-calls.js';
import { aboutHangingUp, aboutPrivateEmergency } from '../view/questions.js';

export function PrivateCallCard({ call, gone }: { call: PrivateCall; gone: boolean }): JSX.Element {
  const { ask } = useConsole();
  const runner = useCommand();
  const { userId, userName, relayId, emergency, stale } = call;
  const named = { userId, callId: call.id };
  const rings = awaitsAnswer(call);
  const direction = call.direction === 'DIRECTION_INCOMING' ? 'Incoming' : 'Outgoing';
  const end = rings ? 'Reject' : 'Hang up';
  const target = { key: `${relayId} ${call.id}`, name: called(userName, userId), relayId, callId: call.id };
  const selection = useSelection(target);
  const action = (label: string, command: Command, look?: 'primary'): JSX.Element => (
    <Action look={look} unavailable={runner.busy} onPress={() => runner.run({ relayId, command })}>
      {label}
    </Action>
  );

  return (
    <article
      class={`card ${emergency ? 'emergency' : 'active'}`}
      data-urgent={rings}
      data-stale={stale}
      inert={gone}
      aria-label={target.name}
      {...selection}
    >
      <p class="row">
        {emergency && <Badge tone="emergency" words="Emergency" />}
        <Badge tone={stale ? 'warning' : 'active'} words={gone ? 'Ended' : privateStateInWords(call)} />
        <span class="end">
          <Elapsed since={call.connectedAt ?? call.requestedAt} />
        </span>
      </p>
      <h3 class="one-line">
        <Named name={userName} id={userId} />
      </h3>
      {call.protected && (
        <p class="row" title="Encrypted between the radio and the relay, and no further">
          <Badge tone="good" icon="lock" words="Protected to the relay" />
        </p>
      )}
      <p class="one-line">
        {call.talking && !stale ? <Talker of={call} /> : direction} · {relayId}
        {call.emergencyOverdue && ' · emergency overdue'}
      </p>
      <VoiceButtons target={target} live={call.state === 'STATE_CONNECTED'} />
      <div class="actions">
        {rings ? (
          action('Answer', { answerPrivateCall: named }, 'primary')
        ) : (
          <Action onPress={() => ask(aboutPrivateEmergency(call))}>{emergency ? 'End emergency…' : 'Raise…'}</Action>
        )}
        {emergency ? (
          <Action onPress={() => ask(aboutHangingUp(call, end))}>{end}…</Action>
        ) : (
          action(end, rings ? { rejectPrivateCall: named } : { releasePrivateCall: named })
        )}
      </div>
      <Problem of={runner} />
    </article>
  );
}

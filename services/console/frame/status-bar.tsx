import type { JSX } from 'preact';
import type { Sounder } from '../attention/sounder.js';
import { Badge } from '../parts/badge.js';
import { Icon } from '../parts/icon.js';
import { useConsole } from '../state/console-state.js';
import { clockTime, sentence } from '../view/format.js';
import { relayState, worstFirst } from '../view/relay-state.js';
import { VoiceStatus } from './voice-status.js';

/** Whether the page can be trusted. It is always there and always as high, so a warning moves nothing. */
export function StatusBar({ sounder }: { sounder: Sounder }): JSX.Element {
  const { connection, picture } = useConsole();
  const status = connection.status.value;
  const warnings = connection.warnings.value;
  const troubled = worstFirst(picture.relays.value).filter((relay) => relayState(relay).rank > 0);
  const blocked = sounder.blocked.value;
  const trouble = troubled.slice(0, 10).map((relay) => `${relay.id} is ${relayState(relay).words.toLowerCase()}`);
  const warned = warnings.filter(({ incomplete }) => incomplete === (status.state === 'incomplete'));
  const reasons = warned.map(({ message }) => sentence(message)).join(' ');

  return (
    <section class="status-bar" data-connection={status.state} aria-label="Status">
      <div class="row" role="alert">
        {status.state === 'connecting' && <Badge tone="quiet" words="Connecting…" />}
        {status.state === 'live' && <Badge tone="good" words="Live" />}
        {status.state === 'live' && troubled.length > 0 && (
          <p class="row notice">
            <Icon name="warning" />
            <span class="one-line">
              <b>{troubled.length === 1 ? 'Relay' : `${troubled.length} relays:`}</b> {trouble.join(', ')}
            </span>
          </p>
        )}
        {status.state === 'live' && warned.length > 0 && (
          <p class="row notice" title={reasons}>
            <Icon name="warning" />
            <span class="one-line">{reasons}</span>
          </p>
        )}
        {status.state === 'incomplete' && (
          <>
            <Icon name="warning" />
            <p class="one-line" title={reasons}>
              <b>INCOMPLETE. Alarms may be missing.</b> {reasons}
            </p>
          </>
        )}
        {status.state === 'lost' && (
          <>
            <Icon name="warning" />
            <p class="one-line">
              <b>OUT OF DATE since {clockTime(status.since)}. New alarms will not show.</b> {sentence(status.why)}{' '}
              Reconnecting…
            </p>
          </>
        )}
      </div>
      <VoiceStatus />
      {blocked && (
        <button type="button" class="notice end" onClick={() => sounder.test()}>
          <Icon name="muted" /> The browser has blocked sound. <u>Turn it on</u>
        </button>
      )}
    </section>
  );
}

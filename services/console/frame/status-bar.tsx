import type { JSX } from 'preact';
import type { Sounder } from '../attention/sounder.js';
import { Badge } from '../parts/badge.js';
import { Icon } from '../parts/icon.js';
import { useCell } from '../state/cell.js';
import { useDesk } from '../state/desk.js';
import { clockTime, sentence } from '../view/format.js';
import { relayState, worstFirst } from '../view/relay-state.js';
import { VoiceStatus } from './voice-status.js';

/** Whether the page can be trusted. It is always there and always as high, so bad news moves nothing. */
export function StatusBar({ sounder }: { sounder: Sounder }): JSX.Element {
  const { connection, picture } = useDesk();
  const link = useCell(connection.link);
  const warnings = useCell(connection.warnings);
  const troubled = worstFirst(useCell(picture.relays)).filter((relay) => relayState(relay).rank > 0);
  const blocked = useCell(sounder.blocked);
  const trouble = troubled.slice(0, 10).map((relay) => `${relay.id} is ${relayState(relay).words.toLowerCase()}`);
  const warned = warnings.filter(({ incomplete }) => incomplete === (link.state === 'incomplete'));
  const reasons = warned.map(({ message }) => sentence(message)).join(' ');

  return (
    <section class="status-bar" data-link={link.state} aria-label="Status">
      <div class="row" role="alert">
        {link.state === 'connecting' && <Badge tone="quiet" words="Connecting…" />}
        {link.state === 'live' && <Badge tone="good" words="Live" />}
        {link.state === 'live' && troubled.length > 0 && (
          <p class="row notice">
            <Icon name="warning" />
            <span class="line">
              <b>{troubled.length === 1 ? 'Relay' : `${troubled.length} relays:`}</b> {trouble.join(', ')}
            </span>
          </p>
        )}
        {link.state === 'live' && warned.length > 0 && (
          <p class="row notice" title={reasons}>
            <Icon name="warning" />
            <span class="line">{reasons}</span>
          </p>
        )}
        {link.state === 'incomplete' && (
          <>
            <Icon name="warning" />
            <p class="line" title={reasons}>
              <b>INCOMPLETE. Alarms may be missing.</b> {reasons}
            </p>
          </>
        )}
        {link.state === 'lost' && (
          <>
            <Icon name="warning" />
            <p class="line">
              <b>OUT OF DATE since {clockTime(link.since)}. New alarms will not show.</b> {sentence(link.why)}{' '}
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

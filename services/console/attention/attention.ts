import { effect } from '@preact/signals';
import type { Auth } from '../state/auth.js';
import { type Attention, attentionFor } from '../view/attention.js';
import type { Sounder } from './sounder.js';

const ICONS: Record<Attention['icon'], URL> = {
  calm: new URL('../icons/calm.svg', import.meta.url),
  alarm: new URL('../icons/alarm.svg', import.meta.url),
  lost: new URL('../icons/lost.svg', import.meta.url),
};

/** Drives the sound and the tab straight from the stream, with no timer or frame between: a hidden tab gets few. */
export function callForAttention(auth: Auth, sounder: Sounder): void {
  const draw = ({ tune, icon, title }: Attention): void => {
    sounder.play(tune);
    document.title = title;
    const link = document.querySelector<HTMLLinkElement>('link[rel=icon]');
    if (link && link.href !== ICONS[icon].href) link.href = ICONS[icon].href;
  };
  effect(() => {
    const state = auth.state.value;
    if (state.name === 'signedIn') {
      const { picture, connection } = state.app;
      draw(attentionFor(picture.alarms.value, picture.privateCalls.value, connection.status.value.state));
    } else draw(attentionFor([], [], state.name === 'signedOut' && state.revoked ? 'lost' : 'connecting'));
  });
  effect(() => {
    const state = auth.state.value;
    if (state.name === 'signedIn' && state.app.connection.messages.arrivals.value > 0) sounder.blip();
  });
}

import type { Session } from '../state/session.js';
import { type Attention, attentionFor } from '../view/attention.js';
import type { Sounder } from './sounder.js';

const ICONS: Record<Attention['icon'], URL> = {
  calm: new URL('../icons/calm.svg', import.meta.url),
  alarm: new URL('../icons/alarm.svg', import.meta.url),
  lost: new URL('../icons/lost.svg', import.meta.url),
};

/** Drives the sound and the tab straight from the stream, with no timer or frame between: a hidden tab gets few. */
export function callForAttention(session: Session, sounder: Sounder): void {
  const draw = ({ tune, icon, title }: Attention): void => {
    sounder.play(tune);
    document.title = title;
    const link = document.querySelector<HTMLLinkElement>('link[rel=icon]');
    if (link && link.href !== ICONS[icon].href) link.href = ICONS[icon].href;
  };
  // A desk that has closed still reports that its link is lost, so it is no longer followed.
  let unfollow: (() => void)[] = [];
  session.standing.follow((standing) => {
    for (const stop of unfollow) stop();
    if (standing.name !== 'signedIn') {
      draw(attentionFor([], [], standing.name === 'signedOut' && standing.revoked ? 'lost' : 'connecting'));
      return;
    }
    const { alarms, privateCalls } = standing.desk.picture;
    const { link } = standing.desk.connection;
    const update = (): void => draw(attentionFor(alarms.value, privateCalls.value, link.value.state));
    unfollow = [alarms.follow(update), privateCalls.follow(update), link.follow(update)];
  });
}

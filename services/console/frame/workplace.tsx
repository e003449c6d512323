import type { JSX } from 'preact';
import type { Sounder } from '../attention/sounder.js';
import { Activity } from '../panels/activity.js';
import { Alarms } from '../panels/alarms.js';
import { Groups } from '../panels/groups.js';
import { History } from '../panels/history/history.js';
import { MapPanel } from '../panels/map/map-panel.js';
import { PrivateCalls } from '../panels/private-calls.js';
import { Radios } from '../panels/radios.js';
import { Relays } from '../panels/relays.js';
import { QuestionDialog } from '../parts/question-dialog.js';
import { useCell } from '../state/cell.js';
import { useDesk } from '../state/desk.js';
import { useShortcuts } from './shortcuts.js';
import { StatusBar } from './status-bar.js';
import { useTalkKeys } from './talk-keys.js';
import { TopBar } from './top-bar.js';

/** Alarms, private calls and relays are always in sight. Only the middle changes with the view. */
export function Workplace({ sounder, onSignOut }: { sounder: Sounder; onSignOut(): void }): JSX.Element {
  const desk = useDesk();
  const view = useCell(desk.view);
  const question = useCell(desk.question);
  const link = useCell(desk.connection.link);
  useShortcuts(desk);
  useTalkKeys(desk.voice);
  return (
    <>
      <TopBar sounder={sounder} onSignOut={onSignOut} />
      <StatusBar sounder={sounder} />
      <main class="workplace" data-link={link.state}>
        <Alarms />
        <div class="middle" data-view={view}>
          {view === 'overview' && <Groups />}
          {view === 'radios' && <Radios />}
          {view === 'history' && <History />}
          {(view === 'overview' || view === 'map') && <MapPanel />}
        </div>
        <div class="side">
          <PrivateCalls />
          <Relays />
          <Activity />
        </div>
      </main>
      {question && <QuestionDialog question={question} />}
    </>
  );
}

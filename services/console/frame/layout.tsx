import type { JSX } from 'preact';
import type { Sounder } from '../attention/sounder.js';
import { Activity } from '../panels/activity.js';
import { Alarms } from '../panels/alarms.js';
import { Groups } from '../panels/groups.js';
import { History } from '../panels/history/history.js';
import { MapPanel } from '../panels/map/map-panel.js';
import { MessagesPanel } from '../panels/messages/messages-panel.js';
import { PrivateCalls } from '../panels/private-calls.js';
import { Radios } from '../panels/radios.js';
import { Relays } from '../panels/relays.js';
import { QuestionDialog } from '../parts/question-dialog.js';
import { useConsole } from '../state/console-state.js';
import { useShortcuts } from './shortcuts.js';
import { StatusBar } from './status-bar.js';
import { useTalkKeys } from './talk-keys.js';
import { TopBar } from './top-bar.js';

/** Alarms, private calls and relays are always in sight. Only the middle changes with the view. */
export function Layout({ sounder, onSignOut }: { sounder: Sounder; onSignOut(): void }): JSX.Element {
  const app = useConsole();
  const view = app.view.value;
  const question = app.question.value;
  const status = app.connection.status.value;
  useShortcuts(app);
  useTalkKeys(app.voice);
  return (
    <>
      <TopBar sounder={sounder} onSignOut={onSignOut} />
      <StatusBar sounder={sounder} />
      <main class="layout" data-connection={status.state}>
        <Alarms />
        <div class="middle" data-view={view}>
          {view === 'overview' && <Groups />}
          {view === 'radios' && <Radios />}
          {view === 'messages' && <MessagesPanel />}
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

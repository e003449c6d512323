import { type JSX, render } from 'preact';
import { callForAttention } from './attention/attention.js';
import { Sounder } from './attention/sounder.js';
import { SignIn } from './frame/sign-in.js';
import { applyTheme } from './frame/theme.js';
import { Workplace } from './frame/workplace.js';
import { useCell } from './state/cell.js';
import { DeskContext } from './state/desk.js';
import { Session } from './state/session.js';

const session = new Session();
const sounder = new Sounder();

function Console(): JSX.Element {
  const standing = useCell(session.standing);
  switch (standing.name) {
    case 'starting':
      return (
        <main class="entrance">
          <h1>Connecting…</h1>
          {standing.problem && <p class="problem">{standing.problem}</p>}
        </main>
      );
    case 'signedOut':
      return <SignIn problem={standing.problem} onToken={(token) => session.signIn(token)} />;
    case 'signedIn':
      return (
        <DeskContext.Provider value={standing.desk}>
          <Workplace key={standing.desk} sounder={sounder} onSignOut={() => session.signOut()} />
        </DeskContext.Provider>
      );
  }
}

applyTheme();
callForAttention(session, sounder);
render(<Console />, document.body);
void session.start();

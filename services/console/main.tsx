import { type JSX, render } from 'preact';
import { callForAttention } from './attention/attention.js';
import { Sounder } from './attention/sounder.js';
import { Layout } from './frame/layout.js';
import { SignIn } from './frame/sign-in.js';
import { applyTheme } from './frame/theme.js';
import { Auth } from './state/auth.js';
import { ConsoleContext } from './state/console-state.js';

const auth = new Auth();
const sounder = new Sounder();

function Console(): JSX.Element {
  const state = auth.state.value;
  switch (state.name) {
    case 'starting':
      return (
        <main class="entrance">
          <h1>Connecting…</h1>
          {state.problem && <p class="problem">{state.problem}</p>}
        </main>
      );
    case 'signedOut':
      return <SignIn problem={state.problem} onToken={(token) => auth.signIn(token)} />;
    case 'signedIn':
      return (
        <ConsoleContext.Provider value={state.app}>
          <Layout key={state.app} sounder={sounder} onSignOut={() => auth.signOut()} />
        </ConsoleContext.Provider>
      );
  }
}

applyTheme();
callForAttention(auth, sounder);
render(<Console />, document.body);
void auth.start();

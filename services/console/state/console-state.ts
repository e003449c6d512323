import { type Signal, signal } from '@preact/signals';
import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { Client } from '../api/client.js';
import type { Me, Settings } from '../api/json.js';
import type { Party } from '../view/conversations.js';
import type { HistoryFilter } from '../view/history-filter.js';
import type { Question } from '../view/questions.js';
import { VoiceController } from '../voice/voice-controller.js';
import { Connection } from './connection.js';
import type { Picture } from './picture.js';
import { storedSignal } from './stored.js';

export type View = 'overview' | 'map' | 'radios' | 'messages' | 'history';

/** What all the panels share while an operator is signed in. */
export class ConsoleState {
  readonly client: Client;
  readonly me: Me;
  readonly settings: Settings;
  readonly canAct: boolean;
  readonly connection: Connection;
  readonly picture: Picture;
  readonly voice: VoiceController;
  /** The dispatcher's time, each second. */
  readonly now: Signal<number>;
  /** Stands in for a token's name when authentication is off. */
  readonly typedName = storedSignal('localStorage', 'desk');
  readonly view = signal<View>('overview');
  readonly question = signal<Question | undefined>(undefined);
  readonly historyFilter = signal<HistoryFilter>({});
  /** Whose conversation the Messages view shows. */
  readonly party = signal<Party | undefined>(undefined);
  /** The text last typed, which outlasts a look at another view. */
  readonly draft = signal({ conversation: '', text: '' });
  /** The ID of an alarm that the map has yet to move to. */
  readonly located = signal('');
  readonly #ticking: number;

  constructor(client: Client, me: Me, settings: Settings) {
    this.client = client;
    this.me = me;
    this.settings = settings;
    this.canAct = me.role !== 'ROLE_VIEWER';
    this.connection = new Connection(client);
    this.picture = this.connection.picture;
    this.voice = new VoiceController(client, this.picture, this.canAct);
    this.now = signal(client.now());
    this.#ticking = window.setInterval(() => {
      this.now.value = client.now();
    }, 1000);
  }

  get operator(): string {
    return this.me.authenticated ? this.me.name : this.typedName.value.trim() || 'Console';
  }

  /** Without a question, puts the present one away. */
  readonly ask = (question?: Question): void => {
    this.question.value = question;
  };

  readonly show = (view: View): void => {
    this.view.value = view;
  };

  readonly showHistory = (filter: HistoryFilter): void => {
    this.historyFilter.value = filter;
    this.show('history');
  };

  readonly showMessages = (party: Party): void => {
    this.party.value = party;
    this.show('messages');
  };

  readonly locate = (alarmId: string): void => {
    this.show('map');
    this.located.value = alarmId;
  };

  close(): void {
    clearInterval(this.#ticking);
    this.connection.close();
    this.voice.close();
  }
}

export const ConsoleContext = createContext<ConsoleState | undefined>(undefined);

export function useConsole(): ConsoleState {
  const app = useContext(ConsoleContext);
  if (!app) throw new Error('useConsole needs a ConsoleContext');
  return app;
}

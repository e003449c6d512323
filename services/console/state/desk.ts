import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { Client } from '../api/client.js';
import type { Me, Settings } from '../api/json.js';
import type { HistoryFilter } from '../view/history-filter.js';
import type { Question } from '../view/questions.js';
import { Voice } from '../voice/voice.js';
import { Cell } from './cell.js';
import { Connection } from './connection.js';
import type { Picture } from './picture.js';
import { storedCell } from './stored.js';

export type View = 'overview' | 'map' | 'radios' | 'history';

/** One signed-in operator's place: what all the panels share. */
export class Desk {
  readonly client: Client;
  readonly me: Me;
  readonly settings: Settings;
  readonly canAct: boolean;
  readonly connection: Connection;
  readonly picture: Picture;
  readonly voice: Voice;
  /** The dispatcher's time, each second. */
  readonly now: Cell<number>;
  /** Stands in for a token's name when authentication is off. */
  readonly deskName = storedCell('localStorage', 'desk');
  readonly view = new Cell<View>('overview');
  readonly question = new Cell<Question | undefined>(undefined);
  readonly historyFilter = new Cell<HistoryFilter>({});
  /** The ID of an alarm that the map has yet to move to. */
  readonly located = new Cell('');
  readonly #ticking: number;

  constructor(client: Client, me: Me, settings: Settings) {
    this.client = client;
    this.me = me;
    this.settings = settings;
    this.canAct = me.role !== 'ROLE_VIEWER';
    this.connection = new Connection(client);
    this.picture = this.connection.picture;
    this.voice = new Voice(client, this.picture, this.canAct);
    this.now = new Cell(client.now());
    this.#ticking = window.setInterval(() => {
      this.now.value = client.now();
    }, 1000);
  }

  get operator(): string {
    return this.me.authenticated ? this.me.name : this.deskName.value.trim() || 'Console';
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

export const DeskContext = createContext<Desk | undefined>(undefined);

export function useDesk(): Desk {
  const desk = useContext(DeskContext);
  if (!desk) throw new Error('useDesk needs a DeskContext');
  return desk;
}

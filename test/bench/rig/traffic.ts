/** The two kinds of event: what a dispatcher only logs, and what it also keeps an alarm for. */
import { groupOf } from './places.js';
import type { Radios } from './radios.js';

export const ALERTING_RADIOS = 1000;

export interface Traffic {
  name: string;
  /** Causes one event. */
  send(radios: Radios, step: number): void;
}

export const TRAFFIC: Traffic[] = [
  { name: 'starts and ends of broadcasts', send: (radios, step) => radios.toggleBroadcast(step, groupOf(0)) },
  { name: 'alerts and cancels', send: (radios, step) => radios.toggleAlert(step, ALERTING_RADIOS, groupOf(0)) },
];

import { Cell } from './cell.js';

const FORMAT = 1;

/** A text that outlasts a reload. Where the browser forbids storage, it lasts as long as the page. */
export function storedCell(storage: 'localStorage' | 'sessionStorage', name: string): Cell<string> {
  const key = `monp-console.v${FORMAT}.${name}`;
  const cell = new Cell('');
  try {
    cell.value = window[storage].getItem(key) ?? '';
    cell.follow((value) => (value ? window[storage].setItem(key, value) : window[storage].removeItem(key)));
  } catch {
    return new Cell('');
  }
  return cell;
}

import { effect, type Signal, signal } from '@preact/signals';

const FORMAT = 1;

/** A text that outlasts a reload. Where the browser forbids storage, it lasts as long as the page. */
export function storedSignal(storage: 'localStorage' | 'sessionStorage', name: string): Signal<string> {
  const key = `monp-console.v${FORMAT}.${name}`;
  try {
    const text = signal(window[storage].getItem(key) ?? '');
    effect(() => (text.value ? window[storage].setItem(key, text.value) : window[storage].removeItem(key)));
    return text;
  } catch {
    return signal('');
  }
}

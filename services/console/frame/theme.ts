import { effect } from '@preact/signals';
import { storedSignal } from '../state/stored.js';

/** Empty until the operator chooses: the system's setting then applies. */
const theme = storedSignal('localStorage', 'theme');

export function applyTheme(): void {
  effect(() => document.documentElement.setAttribute('data-theme', theme.value));
}

export function toggleTheme(): void {
  const dark = theme.value ? theme.value === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches;
  theme.value = dark ? 'light' : 'dark';
}

import { storedCell } from '../state/stored.js';

/** Empty until the operator chooses: the system's setting then applies. */
const theme = storedCell('localStorage', 'theme');

export function applyTheme(): void {
  theme.follow((chosen) => document.documentElement.setAttribute('data-theme', chosen));
}

export function toggleTheme(): void {
  const dark = theme.value ? theme.value === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches;
  theme.value = dark ? 'light' : 'dark';
}

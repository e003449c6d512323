import type { JSX } from 'preact';
import { Badge } from './badge.js';

/** Silence on this call does not mean that nobody is talking. */
export function KeyMissing(): JSX.Element {
  return <Badge tone="warning" words="Encrypted, no key" />;
}

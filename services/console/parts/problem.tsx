import type { JSX } from 'preact';
import { IconButton } from './icon-button.js';
import type { CommandRunner } from './use-command.js';

/** A refusal, laid over its card so that no button moves. */
export function Problem({ of: { problem, dismiss } }: { of: CommandRunner }): JSX.Element | null {
  if (!problem) return null;
  return (
    <div class="problem over">
      <p role="alert">{problem}</p>
      <IconButton icon="cross" label="Dismiss" onClick={dismiss} />
    </div>
  );
}

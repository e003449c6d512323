import { useRef, useState } from 'preact/hooks';
import { apiErrorOf } from '../api/client.js';
import type { CommandRequest } from '../api/json.js';
import { useConsole } from '../state/console-state.js';
import { sentence } from '../view/format.js';

export interface CommandRunner {
  /** Answers whether the command was carried out. */
  run(request: CommandRequest): Promise<boolean>;
  busy: boolean;
  /** Why the last command was refused; empty if it was not. */
  problem: string;
  dismiss(): void;
}

/** Sends commands for one card or dialog, which shows a refusal in its own place. */
export function useCommand(): CommandRunner {
  const { client, voice } = useConsole();
  const [busy, setBusy] = useState(false);
  const [problem, setProblem] = useState('');
  /** A command that may have run. Sent again under the same key, it does not run twice. */
  const unsettled = useRef<{ body: string; key: string } | undefined>(undefined);

  const dismiss = (): void => {
    unsettled.current = undefined;
    setProblem('');
  };
  const run = async (request: CommandRequest): Promise<boolean> => {
    const body = JSON.stringify(request);
    const key = unsettled.current?.body === body ? unsettled.current.key : randomKey();
    dismiss();
    setBusy(true);
    try {
      await client.send(request, key);
      voice.listening.follow(request.command);
      return true;
    } catch (error) {
      const { reason, message } = apiErrorOf(error);
      const mayHaveRun = reason === 'REFUSAL_REASON_DEADLINE_EXCEEDED' || reason === 'REFUSAL_REASON_UNAVAILABLE';
      if (mayHaveRun) unsettled.current = { body, key };
      setProblem(mayHaveRun ? `Not confirmed: ${message}. It is safe to try again.` : sentence(`Refused: ${message}`));
      return false;
    } finally {
      setBusy(false);
    }
  };
  return { run, busy, problem, dismiss };
}

/** `crypto.randomUUID` exists only on HTTPS and loopback. */
function randomKey(): string {
  return `console-${crypto.getRandomValues(new Uint32Array(4)).join('-')}`;
}

import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { Icon } from '../parts/icon.js';

export function SignIn({ problem, onToken }: { problem: string; onToken(token: string): void }): JSX.Element {
  const input = useRef<HTMLInputElement>(null);
  useEffect(() => input.current?.focus(), []);
  const onSubmit = (event: SubmitEvent): void => {
    event.preventDefault();
    onToken(input.current?.value.trim() ?? '');
  };
  return (
    <main class="entrance">
      <h1>
        <Icon name="active" /> Control room
      </h1>
      <form onSubmit={onSubmit}>
        <label>
          Access token
          <input ref={input} type="password" autoComplete="off" required />
        </label>
        <button type="submit" class="primary">
          Sign in
        </button>
      </form>
      {problem && (
        <p class="problem" role="alert">
          {problem}
        </p>
      )}
    </main>
  );
}

import type { JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { useConsole } from '../state/console-state.js';
import type { Question } from '../view/questions.js';
import { Action } from './action.js';
import { useCommand } from './use-command.js';

const MAX_NOTE_CHARACTERS = 2000;

/** The last note typed. If its alarm changes and the command is refused, it is there for the next try. */
let draft = { about: '', note: '' };

/** Asks before a grave command. The focus starts on the note or on "Cancel", so a stray Enter does no harm. */
export function QuestionDialog({ question }: { question: Question }): JSX.Element {
  const app = useConsole();
  const dialog = useRef<HTMLDialogElement>(null);
  const { noteAbout } = question;
  const [note, setNote] = useState(draft.about === noteAbout ? draft.note : '');
  if (noteAbout) draft = { about: noteAbout, note };
  const { run, busy, problem } = useCommand();
  useLayoutEffect(() => dialog.current?.showModal(), []);
  const close = (): void => dialog.current?.close();

  return (
    <dialog ref={dialog} aria-labelledby="question-title" aria-describedby="question-text" onClose={() => app.ask()}>
      <h2 id="question-title">{question.title}</h2>
      <p id="question-text">{question.text}</p>
      {noteAbout && (
        <label>
          Note for the log
          <textarea
            rows={3}
            value={note}
            maxLength={MAX_NOTE_CHARACTERS}
            onInput={(e) => setNote(e.currentTarget.value)}
          />
        </label>
      )}
      <div class="actions">
        <button type="button" onClick={close}>
          Cancel
        </button>
        {question.answers.map(({ label, look, request }) => (
          <Action
            key={label}
            look={look}
            unavailable={busy}
            onPress={async () => (await run(request(note))) && close()}
          >
            {label}
          </Action>
        ))}
      </div>
      {problem && (
        <p class="problem" role="alert">
          {problem}
        </p>
      )}
    </dialog>
  );
}

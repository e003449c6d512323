import type { JSX } from 'preact';
import { called, isolated } from '../view/format.js';

/** A name with its raw ID beside it, or the ID alone. */
export function Named({ name, id }: { name: string; id: string }): JSX.Element {
  return (
    <span title={isolated(id)}>
      <b>{called(name, id)}</b> {name && <span class="id">{isolated(id)}</span>}
    </span>
  );
}

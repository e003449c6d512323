import type { FloorInput, FloorOutcome, FloorState } from './state.js';

/** One transition of a machine, as the debug log and the state diagrams show it. */
export interface Trace {
  from: string;
  input: string;
  to: string;
  /** Empty where a rule of this project's own applied. */
  clauses: string[];
  /** Why a user's action did nothing. */
  refused?: string;
}

/** Undefined if the input was ignored, or is one more of the fifty RTP packets a second and changed no state. */
export function traceOfFloor(
  before: FloorState,
  input: FloorInput,
  { state, effects, clauses = [] }: FloorOutcome,
): Trace | undefined {
  const [from, to] = [before.phase.name, state.phase.name];
  if (from === to && (effects.length === 0 || input.type === 'media' || input.type === 'speaking')) return undefined;
  const name = input.type === 'received' ? input.message.type : input.type === 'expired' ? input.timer : input.type;
  return { from, input: name, to, clauses };
}

/** Why a call has no voice, or only some of it. */
export interface MediaProblem {
  code:
    | 'no-speech'
    | 'no-key'
    | 'wrong-key'
    | 'key-missing'
    | 'not-protected'
    | 'replayed'
    | 'forbidden-address'
    | 'forbidden-port'
    | 'socket';
  message: string;
}

export const KEY_MISSING: MediaProblem = {
  code: 'key-missing',
  message: "the call is encrypted, and this client does not have the group's key",
};

/** What a machine knows of end-to-end security. Its host does the cryptography, and hands it the results. */

/** A call's key, sealed: a machine carries it for the media session, and cannot read it. */
export interface Protection {
  keyId: number;
  periodNo: number;
  sealed: string;
}

/** What a caller has after 11.2.2.4.2.1 step 6. */
export interface KeyOffer {
  protection: Protection;
  /** The I_MESSAGE, in base64. */
  mikey: string;
}

export const SECURITY_FAILURES = {
  unprotected: 'it is not protected, and protection is required',
  malformed: 'its key message is malformed, or asks for other algorithms',
  wrongIdentity: 'its key message names another caller, callee or KMS',
  stale: "its key message is too old, or the two ends' clocks differ",
  noKeys: 'the key file has no keys for this key period',
  replayed: 'its key has been used before',
  badSignature: "its signature is not the caller's",
  undecryptable: 'its key was not encrypted to the callee',
  overloaded: 'too many other keys were waiting',
};

export type SecurityFailure = keyof typeof SECURITY_FAILURES;

/** The host's verdict on a request. It counts only if the request begins a call. With neither part, that is clear. */
export interface Keying {
  protection?: Protection;
  securityFailure?: SecurityFailure;
}

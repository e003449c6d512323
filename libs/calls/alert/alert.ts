export interface Alert {
  userId: string;
  organization: string;
  locationHex?: string;
  /** Milliseconds since 1970, by this client's clock. */
  raisedAt: number;
  lastHeardAt: number;
}

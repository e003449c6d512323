export interface Alert {
  userId: string;
  organization: string;
  locationHex?: string;
  /** Milliseconds since 1970, by this client's clock. */
  raisedAt: number;
  lastHeardAt: number;
  /** It is raised in MCData (TS 24.282 16.3): alone, or beside the group's own service. */
  inMcdata?: 'only' | 'also';
}

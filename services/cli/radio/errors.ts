/** The radio turned a command down. */
export class CommandRefused extends Error {}
export class TimedOut extends Error {}

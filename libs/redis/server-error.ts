type Code = 'REDIS_NOT_INSTALLED' | 'REDIS_DIRECTORY_IN_USE' | 'REDIS_START_FAILED';

/** Why a Redis of our own could not be started. The message is for the operator. */
export class RedisServerError extends Error {
  override readonly name = 'RedisServerError';

  constructor(
    readonly code: Code,
    message: string,
  ) {
    super(message);
  }
}

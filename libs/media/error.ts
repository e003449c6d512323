export type AudioFileProblem = 'WRONG_FORMAT' | 'UNSUPPORTED' | 'DAMAGED' | 'EMPTY';

/** A file of audio cannot be used. The message goes after the file's name. */
export class AudioFileError extends Error {
  readonly code: AudioFileProblem;

  constructor(code: AudioFileProblem, message: string) {
    super(message);
    this.name = 'AudioFileError';
    this.code = code;
  }
}

import { type RecordingStore, type Retention, type StoredRecording, sizeOf } from './recording-store.js';

/** For the demo on a machine without Redis. */
export class MemoryRecordingStore implements RecordingStore {
  /** In order of arrival. */
  readonly #recordings = new Map<string, StoredRecording & { arrivedAt: number }>();
  #bytes = 0;

  async open(): Promise<void> {}

  close(): void {}

  async put(recording: StoredRecording, retention: Retention): ReturnType<RecordingStore['put']> {
    const old = this.#recordings.get(recording.id);
    if (old && old.owner !== recording.owner) return 'foreign';
    if (old && old.rank >= recording.rank) return 'kept';
    if (old) this.#drop(old);
    this.#recordings.set(recording.id, { ...recording, arrivedAt: Date.now() });
    this.#bytes += sizeOf(recording);
    await this.trim(retention);
    return 'stored';
  }

  async get(id: string): ReturnType<RecordingStore['get']> {
    return this.#recordings.get(id);
  }

  async list(from: string, before: string, limit: number): ReturnType<RecordingStore['list']> {
    return [...this.#recordings.values()]
      .filter(({ place }) => place >= from && place < before)
      .sort((a, b) => (a.place < b.place ? 1 : -1))
      .slice(0, limit);
  }

  async trim({ age, bytes }: Retention): Promise<number> {
    for (const recording of this.#recordings.values()) {
      if (this.#bytes <= bytes && recording.arrivedAt > Date.now() - age) break;
      this.#drop(recording);
    }
    return this.#bytes;
  }

  #drop(recording: StoredRecording): void {
    this.#recordings.delete(recording.id);
    this.#bytes -= sizeOf(recording);
  }
}

interface Place<Job> {
  job: Job;
  source: string;
  urgent: boolean;
  round: number;
}

/**
 * Serves its sources in rounds, and within a round the urgent jobs first. Anybody can call a job urgent, so that alone
 * puts it ahead of no earlier round: a flood from one source delays another's job by one turn.
 */
export class FairQueue<Job> {
  readonly #capacity: number;
  /** In the order of service. */
  readonly #waiting: Place<Job>[] = [];
  #served: Place<Job> | undefined;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  /** If that overfills the queue, answers with the job that would have been served last, which has lost its place. */
  add(job: Job, source: string, urgent: boolean): Job | undefined {
    const ahead = [this.#served, ...this.#waiting].findLast(
      (each) => each?.source === source && each.urgent === urgent,
    );
    const round = ahead ? ahead.round + 1 : (this.#served?.round ?? 0);
    this.#waiting.push({ job, source, urgent, round });
    this.#waiting.sort((a, b) => a.round - b.round || Number(b.urgent) - Number(a.urgent));
    return this.#waiting.length > this.#capacity ? this.#waiting.pop()?.job : undefined;
  }

  take(): Job | undefined {
    this.#served = this.#waiting.shift();
    return this.#served?.job;
  }
}

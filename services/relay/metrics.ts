import { SiteMetrics } from '../../libs/site/metrics.js';

export class RelayMetrics extends SiteMetrics {
  readonly received = this.counter('datagrams_received_total', 'Datagrams taken from the air', 'type');
  readonly sent = this.counter('datagrams_sent_total', 'Datagrams put on air', 'type');
  readonly dropped = this.counter('datagrams_dropped_total', 'Datagrams that no machine saw', 'reason');
  readonly lostPackets = this.counter('voice_packets_lost_total', 'RTP packets missing from the bursts heard');
  readonly mediaProblems = this.counter('voice_problems_total', 'Times that a call was left without voice', 'code');

  constructor() {
    super('monp_relay');
  }
}

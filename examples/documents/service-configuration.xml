<?xml version="1.0" encoding="UTF-8"?>
<!-- A service configuration (TS 24.484). -->
<service-configuration-info xmlns="urn:3gpp:ns:mcpttServiceConfig:1.0">
  <service-configuration-params domain="example.org">
    <off-network>
      <emergency-call>
        <private-cancel-timeout>PT4M</private-cancel-timeout>
      </emergency-call>
      <private-call>
        <hang-time>PT30S</hang-time>
        <max-duration-with-floor-control>PT15M</max-duration-with-floor-control>
      </private-call>
      <num-levels-priority-hierarchy>16</num-levels-priority-hierarchy>
      <transmit-time>
        <time-limit>PT1M</time-limit>
        <time-warning>PT5S</time-warning>
      </transmit-time>
      <default-prose-per-packet-priority>
        <mcptt-private-call-signalling>6</mcptt-private-call-signalling>
        <mcptt-private-call-media>5</mcptt-private-call-media>
        <mcptt-emergency-private-call-signalling>1</mcptt-emergency-private-call-signalling>
      </default-prose-per-packet-priority>
    </off-network>
  </service-configuration-params>
</service-configuration-info>

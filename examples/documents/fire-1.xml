<?xml version="1.0" encoding="UTF-8"?>
<!-- A group document (TS 24.481). This group sends in the clear. -->
<group xmlns="urn:oma:xml:poc:list-service" xmlns:cp="urn:ietf:params:xml:ns:common-policy"
       xmlns:gi="urn:3gpp:ns:mcpttGroupInfo:1.0">
  <list-service uri="sip:fire-1@example.org">
    <display-name xml:lang="en">Fire 1</display-name>
    <list>
      <entry uri="sip:dispatch@example.org"><gi:user-priority>12</gi:user-priority></entry>
      <entry uri="sip:engine-7@example.org"><gi:user-priority>5</gi:user-priority></entry>
      <entry uri="sip:ladder-3@example.org"><gi:user-priority>5</gi:user-priority></entry>
    </list>
    <cp:ruleset>
      <cp:rule id="members">
        <cp:conditions><is-list-member/></cp:conditions>
        <cp:actions>
          <gi:allow-MCPTT-emergency-call>true</gi:allow-MCPTT-emergency-call>
          <gi:allow-imminent-peril-call>true</gi:allow-imminent-peril-call>
          <gi:allow-MCPTT-emergency-alert>true</gi:allow-MCPTT-emergency-alert>
        </cp:actions>
      </cp:rule>
    </cp:ruleset>
    <gi:off-network-ProSe-layer-2-group-id>000001</gi:off-network-ProSe-layer-2-group-id>
    <gi:off-network-IP-multicast-address>239.255.0.1</gi:off-network-IP-multicast-address>
    <gi:off-network-maximum-duration>PT2H</gi:off-network-maximum-duration>
    <gi:off-network-in-progress-emergency-state-cancellation-timeout>PT10M</gi:off-network-in-progress-emergency-state-cancellation-timeout>
    <gi:off-network-in-progress-imminent-peril-state-cancellation-timeout>PT5M</gi:off-network-in-progress-imminent-peril-state-cancellation-timeout>
    <gi:off-network-hang-timer>PT1M30S</gi:off-network-hang-timer>
    <gi:off-network-queue-usage>true</gi:off-network-queue-usage>
    <gi:off-network-ProSe-signalling-PPPP>04</gi:off-network-ProSe-signalling-PPPP>
    <gi:off-network-ProSe-emergency-call-signalling-PPPP>01</gi:off-network-ProSe-emergency-call-signalling-PPPP>
    <gi:off-network-ProSe-media-PPPP>03</gi:off-network-ProSe-media-PPPP>
    <gi:preferred-voice-encodings><gi:encoding name="AMR-WB"/></gi:preferred-voice-encodings>
    <gi:protect-media>false</gi:protect-media>
    <gi:protect-floor-control-signalling>false</gi:protect-floor-control-signalling>
    <gi:mcdata-enhanced-status-operational-values>
      <gi:status id="1">
        <gi:shortText><gi:langType>en</gi:langType><gi:langText>On scene</gi:langText></gi:shortText>
      </gi:status>
    </gi:mcdata-enhanced-status-operational-values>
  </list-service>
</group>

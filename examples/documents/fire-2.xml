<?xml version="1.0" encoding="UTF-8"?>
<!-- A group document (TS 24.481). It says nothing of protection, so the group is protected. -->
<group xmlns="urn:oma:xml:poc:list-service" xmlns:cp="urn:ietf:params:xml:ns:common-policy"
       xmlns:gi="urn:3gpp:ns:mcpttGroupInfo:1.0">
  <list-service uri="sip:fire-2@example.org">
    <display-name xml:lang="en">Fire 2</display-name>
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
    <gi:off-network-ProSe-layer-2-group-id>000002</gi:off-network-ProSe-layer-2-group-id>
    <gi:off-network-IP-multicast-address>239.255.0.2</gi:off-network-IP-multicast-address>
    <gi:off-network-maximum-duration>PT1H</gi:off-network-maximum-duration>
    <gi:off-network-hang-timer>PT1M</gi:off-network-hang-timer>
  </list-service>
</group>

<?xml version="1.0" encoding="UTF-8"?>
<!-- The control room's user profile (TS 24.484). A permission that is left out is not granted. -->
<mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0" xmlns:cp="urn:ietf:params:xml:ns:common-policy"
                    XUI-URI="sip:dispatch@example.org" user-profile-index="1">
  <Status>true</Status>
  <Common index="1">
    <MCPTTUserID><uri-entry>sip:dispatch@example.org</uri-entry></MCPTTUserID>
    <MissionCriticalOrganization>County Fire &amp; Rescue</MissionCriticalOrganization>
  </Common>
  <OffNetwork index="1">
    <MCPTTGroupInfo>
      <entry><uri-entry>sip:fire-1@example.org</uri-entry></entry>
      <entry><uri-entry>sip:fire-2@example.org</uri-entry></entry>
    </MCPTTGroupInfo>
  </OffNetwork>
  <cp:ruleset>
    <cp:rule id="dispatcher">
      <cp:actions>
        <allow-offnetwork>true</allow-offnetwork>
        <allow-emergency-group-call>true</allow-emergency-group-call>
        <allow-imminent-peril-call>true</allow-imminent-peril-call>
        <allow-off-network-group-call-change-to-emergency>true</allow-off-network-group-call-change-to-emergency>
        <allow-imminent-peril-change>true</allow-imminent-peril-change>
        <allow-cancel-group-emergency>true</allow-cancel-group-emergency>
        <allow-cancel-imminent-peril>true</allow-cancel-imminent-peril>
        <allow-activate-emergency-alert>true</allow-activate-emergency-alert>
        <allow-cancel-emergency-alert>true</allow-cancel-emergency-alert>
        <allow-private-call>true</allow-private-call>
        <allow-automatic-commencement>true</allow-automatic-commencement>
        <allow-manual-commencement>true</allow-manual-commencement>
        <allow-emergency-private-call>true</allow-emergency-private-call>
        <allow-cancel-private-emergency-call>true</allow-cancel-private-emergency-call>
      </cp:actions>
    </cp:rule>
  </cp:ruleset>
</mcptt-user-profile>

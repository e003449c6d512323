/** What a user may do. Only the acting client checks; a receiver checks nothing. */
import type { Profile } from '../monp/messages.js';

/** Each permission with its leaf in TS 24.483. The first three are the group's, the others the user's. */
export const PERMISSIONS = {
  groupEmergencyCall: 'Common/AllowedEmergencyCall',
  groupImminentPerilCall: 'Common/AllowedImminentPerilCall',
  groupEmergencyAlert: 'Common/AllowedEmergencyAlert',
  emergencyCall: 'Common/MCPTTGroupCall/EmergencyCall/Enabled',
  imminentPerilCall: 'Common/MCPTTGroupCall/ImminentPerilCall/Authorised',
  upgradeToEmergency: 'OffNetwork/EmergencyCallChange',
  upgradeToImminentPeril: 'OffNetwork/ImminentPerilCallChange',
  cancelEmergency: 'Common/MCPTTGroupCall/EmergencyCall/CancelMCPTTGroup',
  cancelImminentPeril: 'Common/MCPTTGroupCall/ImminentPerilCall/Cancel',
  emergencyAlert: 'Common/MCPTTGroupCall/EmergencyAlert/Authorised',
  cancelAlert: 'Common/MCPTTGroupCall/EmergencyAlert/Cancel',
  privateCall: 'Common/PrivateCall/Authorised',
  automaticCommencement: 'Common/PrivateCall/AutoCommence',
  manualCommencement: 'Common/PrivateCall/ManualCommence',
  failRestrict: 'Common/PrivateCall/FailRestrict',
  emergencyPrivateCall: 'Common/PrivateCall/EmergencyCall/Authorised',
  cancelPrivateEmergency: 'Common/PrivateCall/EmergencyCall/CancelPriority',
};

export type Permission = keyof typeof PERMISSIONS;

/** Whatever is not set to false is allowed. */
export type Authorisation = Partial<Record<Permission, boolean>>;

/** The draft's procedures have no such checks. */
export function checksAuthorisation(profile: Profile): boolean {
  return profile === 'standard';
}

export function allows(settings: { profile: Profile; authorisation: Authorisation }, permission: Permission): boolean {
  return !checksAuthorisation(settings.profile) || settings.authorisation[permission] !== false;
}

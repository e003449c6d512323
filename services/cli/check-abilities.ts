/** Warns of what a valid configuration keeps the control room from doing. */
import { type Authorisation, checksAuthorisation, type Permission } from '../../libs/calls/authorisation.js';
import { profilesOfRadios } from '../relay/config/derived.js';
import type { GroupConfig, RelayConfig } from '../relay/config/schema.js';

const ACTS: Record<Permission, string> = {
  groupEmergencyCall: 'start or raise an emergency call',
  groupImminentPerilCall: 'start or raise an imminent peril call',
  groupEmergencyAlert: 'raise an alert',
  emergencyCall: 'start an emergency call',
  imminentPerilCall: 'start an imminent peril call',
  upgradeToEmergency: 'raise a call to an emergency',
  upgradeToImminentPeril: 'raise a call to an imminent peril',
  cancelEmergency: "end a radio's emergency",
  cancelImminentPeril: "end a radio's imminent peril",
  emergencyAlert: 'raise an alert',
  cancelAlert: 'cancel its own alert',
  privateCall: 'place a private call',
  automaticCommencement: 'place a private call that is answered automatically',
  manualCommencement: 'place a private call that rings',
  failRestrict: 'hide why it rejects a call',
  emergencyPrivateCall: 'place or raise an emergency private call',
  cancelPrivateEmergency: "end a radio's private emergency",
};

export function checkAbilities(config: RelayConfig): string[] {
  const profiles = [...config.groups.map(({ profile }) => profile), ...profilesOfRadios(config)];
  const { failRestrict: _, ...needed } = config.authorisation;
  const wanted = config.privateCalls.hideRejectReason ? config.authorisation : needed;
  const warnings = [
    profiles.some(checksAuthorisation) && forbidden(wanted, ''),
    ...config.groups.flatMap((group) => [
      checksAuthorisation(group.profile) && forbidden(group.authorisation, ` on ${group.id}`),
      lackOfKey(group),
      capOnPriority(group, config),
    ]),
  ];
  return warnings.filter(Boolean).map((warning) => `Warning: ${warning}.`);
}

function forbidden(authorisation: Authorisation, where: string): string | undefined {
  const acts = Object.entries(ACTS)
    .filter(([name]) => authorisation[name as Permission] === false)
    .map(([name, act]) => `${act} (${name})`);
  if (acts.length === 0) return undefined;
  const fix = `To allow one, set it to true under ${where ? "that group's " : ''}authorisation`;
  return `the control room may not ${acts.join(', or ')}${where}. It still hears every emergency. ${fix}`;
}

function lackOfKey({ id, service, keyFile, protectMedia, protectFloor }: GroupConfig): string | undefined {
  if (keyFile !== undefined || service !== 'mcptt' || !(protectMedia || protectFloor)) return undefined;
  const loss = protectMedia ? 'can neither hear nor talk there' : 'cannot talk there';
  const fix = 'Give the group a keyFile, or set protectMedia and protectFloor to false if its radios send in the clear';
  return `${id} is protected and has no key. The control room gets its calls and alarms, but ${loss}. ${fix}`;
}

function capOnPriority({ id, members, voice: own }: GroupConfig, { userId, voice }: RelayConfig): string | undefined {
  const { priority, priorityLevels = priority } = { ...voice, ...own };
  const cap = Math.min(priorityLevels, members?.find((member) => member.id === userId)?.priority ?? priority);
  if (priority <= cap) return undefined;
  const why = "the least of voice.priority, voice.priorityLevels and its own priority among the group's members";
  return `the control room's floor priority on ${id} counts as ${cap} and not ${priority}, since it is ${why}`;
}

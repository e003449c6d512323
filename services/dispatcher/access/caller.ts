import type { GetCallerResponse } from '../../../libs/api/monp/gateway/v1/control_room.js';
import { ROLES, type Role } from '../../../libs/credentials/tokens.js';

/** Who is using the control-room API. */
export interface Caller {
  /** The token's name; empty where the dispatcher has no tokens. */
  name: string;
  role: Role;
  /** Undefined for every group. */
  groups: ReadonlySet<string> | undefined;
}

export const ANYONE: Caller = { name: '', role: 'operator', groups: undefined };

export function hasRole(caller: Caller, role: Role): boolean {
  return ROLES.indexOf(caller.role) >= ROLES.indexOf(role);
}

export function describeCaller({ name, role, groups }: Caller): GetCallerResponse {
  const roles = { viewer: 'ROLE_VIEWER', operator: 'ROLE_OPERATOR' } as const;
  return { name, role: roles[role], groupIds: [...(groups ?? [])], authenticated: name !== '' };
}

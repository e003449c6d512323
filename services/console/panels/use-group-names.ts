import { useMemo } from 'preact/hooks';
import { useCell } from '../state/cell.js';
import { useDesk } from '../state/desk.js';

/** The name of every group that a relay serves, by ID. A name may be empty. */
export function useGroupNames(): Map<string, string> {
  const relays = useCell(useDesk().picture.relays);
  return useMemo(() => {
    const names = new Map<string, string>();
    for (const { id, name } of relays.flatMap(({ groups }) => groups)) names.set(id, names.get(id) || name);
    return names;
  }, [relays]);
}

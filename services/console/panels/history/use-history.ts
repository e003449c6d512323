import { useEffect, useState } from 'preact/hooks';
import type { ListEventsResponse } from '../../../../libs/api/monp/gateway/v1/control_room.js';
import { apiErrorOf } from '../../api/client.js';
import type { Event } from '../../api/json.js';
import { isStreaming } from '../../state/connection.js';
import { useConsole } from '../../state/console-state.js';
import { sentence } from '../../view/format.js';
import { type HistoryFilter, queryOf } from '../../view/history-filter.js';

const PAGE_EVENTS = 100;

interface Page {
  events: Event[];
  /** Where the next, older page starts; empty at the end of the log. */
  older: string;
  loading: boolean;
  problem: string;
}

/** The page of the log that starts before the cursor `after`. It is read again when the connection comes back. */
export function useHistory(filter: HistoryFilter, after: string): Page {
  const { client, connection } = useConsole();
  const [page, setPage] = useState<Page>({ events: [], older: '', loading: true, problem: '' });
  const live = isStreaming(connection.status.value);

  useEffect(() => {
    let wanted = true;
    const read = async (): Promise<void> => {
      const query = queryOf(filter);
      const events: Event[] = [];
      let older = after;
      setPage({ events: [], older: '', loading: true, problem: '' });
      // The dispatcher searches only so far for each request.
      do {
        query.set('after', older);
        query.set('limit', `${PAGE_EVENTS - events.length}`);
        const found = await client.get<ListEventsResponse>('v1/events', query);
        events.push(...found.events);
        older = found.more ? found.next : '';
      } while (wanted && older && events.length < PAGE_EVENTS);
      if (wanted) setPage({ events, older, loading: false, problem: '' });
    };
    read().catch((error) => {
      if (wanted) setPage({ events: [], older: '', loading: false, problem: sentence(apiErrorOf(error).message) });
    });
    return () => {
      wanted = false;
    };
  }, [client, filter, after, live]);
  return page;
}

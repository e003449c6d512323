import type { JSX } from 'preact';
import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import { useConsole } from '../../state/console-state.js';
import { alarmsInOrder } from '../../view/alarms.js';
import { AlarmMap } from './alarm-map.js';

const MAX_MARKERS = 500;

export function MapPanel(): JSX.Element {
  const app = useConsole();
  const alarms = app.picture.alarms.value;
  const located = app.located.value;
  const element = useRef<HTMLDivElement>(null);
  const [map, setMap] = useState<AlarmMap | undefined>(undefined);
  const placed = useMemo(() => alarmsInOrder(alarms).flatMap(({ alarm }) => (alarm.position ? alarm : [])), [alarms]);

  useEffect(() => {
    const opened = element.current ? new AlarmMap(element.current, app.settings) : undefined;
    setMap(opened);
    return () => opened?.close();
  }, [app]);
  useEffect(() => map?.show(placed.slice(0, MAX_MARKERS)), [map, placed]);
  useEffect(() => {
    if (!map || !located) return;
    map.locate(located);
    app.located.value = '';
  }, [app, map, located]);

  return (
    <section class="panel map" aria-labelledby="map-title">
      <header>
        <h2 id="map-title">Map</h2>
        <span class="count">{alarms.length > 0 && `${placed.length} of ${alarms.length} alarms have a position`}</span>
        <button type="button" onClick={() => map?.showAll()}>
          Show all
        </button>
      </header>
      <div class="plot" ref={element} />
      {placed.length === 0 && <p class="empty">An alarm appears here if its radio sends a position.</p>}
    </section>
  );
}

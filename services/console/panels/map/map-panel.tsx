import type { JSX } from 'preact';
import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import { useConsole } from '../../state/console-state.js';
import { alarmsInOrder } from '../../view/alarms.js';
import { millisOf } from '../../view/format.js';
import { latestOfEach } from '../../view/radio-places.js';
import { AlarmMap } from './alarm-map.js';

const MAX_MARKERS = 500;
const MAX_DOTS = 5000;

export function MapPanel(): JSX.Element {
  const app = useConsole();
  const alarms = app.picture.alarms.value;
  const located = app.located.value;
  const element = useRef<HTMLDivElement>(null);
  const [map, setMap] = useState<AlarmMap | undefined>(undefined);
  const placed = useMemo(() => alarmsInOrder(alarms).flatMap(({ alarm }) => (alarm.position ? alarm : [])), [alarms]);
  const now = app.now.value;
  // Thousands of radios change many times a second, and are drawn only at each tick of the clock.
  const radios = useMemo(
    () => [...latestOfEach(app.picture.radios.peek()).values()].filter(({ position }) => position),
    [app, now],
  );

  useEffect(() => {
    const opened = element.current ? new AlarmMap(element.current, app.settings) : undefined;
    setMap(opened);
    return () => opened?.close();
  }, [app]);
  useEffect(() => map?.show(placed.slice(0, MAX_MARKERS)), [map, placed]);
  useEffect(() => {
    const pinned = new Set(placed.slice(0, MAX_MARKERS).map(({ userId }) => userId));
    const others = radios.filter(({ userId }) => !pinned.has(userId));
    if (others.length > MAX_DOTS) others.sort((a, b) => millisOf(b.positionAt) - millisOf(a.positionAt));
    map?.showRadios(others.slice(0, MAX_DOTS), now);
  }, [map, radios]);
  useEffect(() => {
    if (!map || !located) return;
    map.locate(located);
    app.located.value = '';
  }, [app, map, located]);

  const counts = [
    alarms.length > 0 && `${placed.length} of ${alarms.length} alarms have a position`,
    radios.length > 0 && `${radios.length} ${radios.length === 1 ? 'radio' : 'radios'}`,
  ];
  return (
    <section class="panel map" aria-labelledby="map-title">
      <header>
        <h2 id="map-title">Map</h2>
        <span class="count">{counts.filter(Boolean).join(' · ')}</span>
        <button type="button" onClick={() => map?.showAll()}>
          Show all
        </button>
      </header>
      <div class="plot" ref={element} />
      {placed.length + radios.length === 0 && <p class="empty">A radio appears here once it sends a position.</p>}
    </section>
  );
}

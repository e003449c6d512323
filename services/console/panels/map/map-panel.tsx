import type { JSX } from 'preact';
import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import { useCell } from '../../state/cell.js';
import { useDesk } from '../../state/desk.js';
import { alarmsInOrder } from '../../view/alarms.js';
import { Plot } from './plot.js';

const MAX_MARKERS = 500;

export function MapPanel(): JSX.Element {
  const desk = useDesk();
  const alarms = useCell(desk.picture.alarms);
  const located = useCell(desk.located);
  const element = useRef<HTMLDivElement>(null);
  const [plot, setPlot] = useState<Plot | undefined>(undefined);
  const placed = useMemo(() => alarmsInOrder(alarms).flatMap(({ alarm }) => (alarm.position ? alarm : [])), [alarms]);

  useEffect(() => {
    const opened = element.current ? new Plot(element.current, desk.settings) : undefined;
    setPlot(opened);
    return () => opened?.close();
  }, [desk]);
  useEffect(() => plot?.show(placed.slice(0, MAX_MARKERS)), [plot, placed]);
  useEffect(() => {
    if (!plot || !located) return;
    plot.locate(located);
    desk.located.value = '';
  }, [desk, plot, located]);

  return (
    <section class="panel map" aria-labelledby="map-title">
      <header>
        <h2 id="map-title">Map</h2>
        <span class="count">{alarms.length > 0 && `${placed.length} of ${alarms.length} alarms have a position`}</span>
        <button type="button" onClick={() => plot?.showAll()}>
          Show all
        </button>
      </header>
      <div class="plot" ref={element} />
      {placed.length === 0 && <p class="empty">An alarm appears here if its radio sends a position.</p>}
    </section>
  );
}

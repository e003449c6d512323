import * as leaflet from 'leaflet';
import type { Alarm, Radio, Settings } from '../../api/json.js';
import { aboutAlarm, isOver, isUntaken } from '../../view/alarms.js';
import { called } from '../../view/format.js';
import { gridLines } from '../../view/graticule.js';
import { RadioDots } from './radio-dots.js';
import { textElement } from './text-element.js';

const CLOSE_ZOOM = 15;
/** With more markers than this, a name shows only under the pointer. */
const MAX_LABELS = 12;
const GRID_PIXELS = 110;
/** No line is drawn this near a top corner, where its label would meet another or the zoom buttons. */
const CORNER_PIXELS = 48;

/** Alarms and radios on Leaflet. Until the operator moves it, it keeps the alarms in view, or the radios if there are none. */
export class AlarmMap {
  readonly #map: leaflet.Map;
  readonly #markers = new Map<string, { alarm: Alarm; marker: leaflet.Marker; labelled: boolean }>();
  readonly #resizing = new ResizeObserver(() => this.#fit());
  readonly #radios: RadioDots;
  #following = true;
  /** The operator asked to see the radios as well as the alarms. */
  #followsAll = false;

  constructor(element: HTMLElement, { tileUrl, tileAttribution }: Settings) {
    this.#map = leaflet.map(element, { minZoom: 1, maxZoom: 19, zoomAnimation: false, trackResize: false });
    this.#map.attributionControl.setPrefix(false);
    leaflet.control.scale({ imperial: false }).addTo(this.#map);
    if (tileUrl) leaflet.tileLayer(tileUrl, { attribution: textElement(tileAttribution).innerHTML }).addTo(this.#map);
    else {
      const grid = leaflet.layerGroup().addTo(this.#map);
      this.#map.on('moveend', () => this.#drawGraticule(grid));
    }
    this.#map.setView([20, 0], 2);
    this.#radios = new RadioDots(this.#map);
    for (const gesture of ['pointerdown', 'wheel', 'keydown']) {
      const stopFollowing = (): void => {
        this.#following = false;
      };
      element.addEventListener(gesture, stopFollowing, { capture: true, passive: true });
    }
    this.#resizing.observe(element);
  }

  show(alarms: Alarm[]): void {
    const inNeed = new Set(alarms.filter((alarm) => !isOver(alarm)).map(({ userId }) => userId));
    const isLabelled = (alarm: Alarm): boolean =>
      alarms.length <= MAX_LABELS && !(isOver(alarm) && inNeed.has(alarm.userId));
    const present = new Set(alarms);
    for (const [id, { alarm, marker, labelled }] of this.#markers) {
      if (present.has(alarm) && labelled === isLabelled(alarm)) continue;
      marker.remove();
      this.#markers.delete(id);
    }
    for (const alarm of alarms) if (!this.#markers.has(alarm.id)) this.#add(alarm, isLabelled(alarm));
    this.#fit();
  }

  /** The view stays as it is while the same number of radios move within it. */
  showRadios(radios: Radio[], now: number): void {
    const before = this.#radios.places.length;
    this.#radios.show(radios, now);
    const view = this.#map.getBounds();
    if (radios.length !== before || !this.#followed().every((place) => view.contains(place))) this.#fit();
  }

  showAll(): void {
    this.#following = true;
    this.#followsAll = true;
    this.#fit();
  }

  locate(alarmId: string): void {
    const marker = this.#markers.get(alarmId)?.marker;
    if (!marker) return;
    this.#following = false;
    this.#map.invalidateSize().setView(marker.getLatLng(), CLOSE_ZOOM, { animate: false });
    marker.openTooltip();
  }

  close(): void {
    this.#resizing.disconnect();
    this.#map.remove();
  }

  #add(alarm: Alarm, labelled: boolean): void {
    if (!alarm.position) return;
    const { words, tone } = aboutAlarm(alarm);
    const over = isOver(alarm);
    // The word comes first, because the tail of a covered label reads as part of the one on top.
    const name = `${over ? 'Ended: ' : ''}${called(alarm.userName, alarm.userId)}`;
    const className = `pin ${over && !isUntaken(alarm) ? 'quiet' : tone}`;
    const icon = leaflet.divIcon({ className, iconSize: [24, 24], html: textElement(over ? '–' : '!') });
    // A user's alarms share one position, where one that has ended must not cover one that has not.
    const [zIndexOffset, pane] = over ? [0, 'tooltipPane'] : [1000, 'popupPane'];
    const marker = leaflet
      .marker([alarm.position.latitude, alarm.position.longitude], {
        icon,
        zIndexOffset,
        keyboard: false,
        title: `${words}, ${name}`,
      })
      .bindTooltip(textElement(name), { pane, permanent: labelled, direction: 'right', offset: [12, 0] })
      .addTo(this.#map);
    this.#markers.set(alarm.id, { alarm, marker, labelled });
  }

  #fit(): void {
    const hidden = this.#map.getContainer().clientHeight === 0;
    if (hidden) return;
    this.#map.invalidateSize();
    const places = this.#followed();
    if (places.length === 0) return;
    this.#map.fitBounds(leaflet.latLngBounds(places), { maxZoom: CLOSE_ZOOM, padding: [90, 30], animate: false });
  }

  #followed(): leaflet.LatLng[] {
    if (!this.#following) return [];
    const pins = Array.from(this.#markers.values(), ({ marker }) => marker.getLatLng());
    return pins.length === 0 || this.#followsAll ? [...pins, ...this.#radios.places] : pins;
  }

  #drawGraticule(grid: leaflet.LayerGroup): void {
    const bounds = this.#map.getBounds();
    const [south, west, north, east] = [bounds.getSouth(), bounds.getWest(), bounds.getNorth(), bounds.getEast()];
    const { x, y } = this.#map.getSize();
    const draw = (from: leaflet.LatLngTuple, to: leaflet.LatLngTuple, label: string, side: string): void => {
      const icon = leaflet.divIcon({ className: `degrees ${side}`, iconSize: [0, 0], html: textElement(label) });
      grid.addLayer(leaflet.polyline([from, to], { className: 'graticule', weight: 1, interactive: false }));
      grid.addLayer(leaflet.marker(to, { icon, interactive: false, keyboard: false, pane: 'shadowPane' }));
    };
    const margin = (east - west) * (CORNER_PIXELS / x);
    grid.clearLayers();
    for (const { degrees, label } of gridLines(
      south,
      north - (north - south) * (CORNER_PIXELS / y),
      y / GRID_PIXELS + 1,
    )) {
      draw([degrees, west], [degrees, east], label, 'latitude');
    }
    for (const { degrees, label } of gridLines(
      Math.max(west + margin, -180),
      Math.min(east - margin, 180),
      x / GRID_PIXELS,
    )) {
      draw([south, degrees], [north, degrees], label, 'longitude');
    }
  }
}

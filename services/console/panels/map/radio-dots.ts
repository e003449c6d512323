import * as leaflet from 'leaflet';
import type { Radio } from '../../api/json.js';
import { ago, called, millisOf } from '../../view/format.js';
import { statusInWords } from '../../view/messages.js';
import { opacityAt } from '../../view/radio-places.js';
import { textElement } from './text-element.js';

/** With more dots than this, a name shows only under the pointer. */
const MAX_LABELS = 12;
/** A canvas cannot read the theme, so these suit both. */
const LOOK = { radius: 5, weight: 1, color: '#ffffff', fillColor: '#2f74e0' };

/** The radios' positions, on one canvas beneath the alarms' pins. An element for each would be too slow. */
export class RadioDots {
  readonly #map: leaflet.Map;
  readonly #renderer = leaflet.canvas({ tolerance: 3 });
  readonly #dots = new Map<string, { dot: leaflet.CircleMarker; label: HTMLElement }>();
  #labelled = true;

  constructor(map: leaflet.Map) {
    this.#map = map;
  }

  get places(): leaflet.LatLng[] {
    return Array.from(this.#dots.values(), ({ dot }) => dot.getLatLng());
  }

  show(radios: Radio[], now: number): void {
    const labelled = radios.length <= MAX_LABELS;
    const present = new Set(radios.map(({ userId }) => userId));
    for (const [userId, { dot }] of this.#dots) {
      if (present.has(userId) && labelled === this.#labelled) continue;
      dot.remove();
      this.#dots.delete(userId);
    }
    this.#labelled = labelled;
    for (const radio of radios) this.#draw(radio, now - millisOf(radio.positionAt));
  }

  #draw({ userId, userName, position, status }: Radio, ageMs: number): void {
    if (!position) return;
    const place = leaflet.latLng(position.latitude, position.longitude);
    const { dot, label } = this.#dots.get(userId) ?? this.#add(userId, place);
    if (!dot.getLatLng().equals(place)) dot.setLatLng(place);
    const opacity = opacityAt(ageMs);
    if (dot.options.fillOpacity !== opacity) dot.setStyle({ opacity, fillOpacity: opacity });
    const words = [called(userName, userId), opacity < 1 && ago(ageMs), status && statusInWords(status)]
      .filter(Boolean)
      .join(' · ');
    if (label.textContent === words) return;
    label.textContent = words;
    dot.getTooltip()?.update();
  }

  #add(userId: string, place: leaflet.LatLng): { dot: leaflet.CircleMarker; label: HTMLElement } {
    const label = textElement('');
    const pane = this.#labelled ? 'shadowPane' : 'tooltipPane';
    const dot = leaflet
      .circleMarker(place, { ...LOOK, renderer: this.#renderer })
      .bindTooltip(label, {
        permanent: this.#labelled,
        pane,
        className: 'radio-label',
        direction: 'right',
        offset: [2, 0],
      })
      .addTo(this.#map);
    this.#dots.set(userId, { dot, label });
    return { dot, label };
  }
}

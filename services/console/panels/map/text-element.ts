/** Leaflet takes a string for HTML, so all text reaches it as an element. */
export function textElement(text: string): HTMLElement {
  return Object.assign(document.createElement('span'), { textContent: text });
}

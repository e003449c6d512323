import type { JSX } from 'preact';

/** On a 16 by 16 grid. Each tone has a shape of its own, so that colour is never the only signal. */
const PATHS = {
  emergency: 'M5.3 1.5h5.4l3.8 3.8v5.4l-3.8 3.8H5.3l-3.8-3.8V5.3zM8 4.8v3.7M8 11.1v.1',
  warning: 'M8 2l6.5 11.5h-13zM8 6.5v3M8 11.5v.1',
  active: 'M2.5 6.5v3M5.2 4v8M8 2v12M10.8 5v6M13.5 7v2',
  good: 'M3 8.5l3.3 3.3L13 4.5',
  quiet: 'M4 8h8',
  cross: 'M4 4l8 8M12 4l-8 8',
  sound: 'M2 6v4h2.5L8 13V3L4.5 6zM10.5 6a3 3 0 010 4M12.5 4a6 6 0 010 8',
  muted: 'M2 6v4h2.5L8 13V3L4.5 6zM10.5 6l4 4M14.5 6l-4 4',
  microphone: 'M6 3.5a2 2 0 014 0v4a2 2 0 01-4 0zM3.5 7.5a4.5 4.5 0 009 0M8 12v2.5',
  play: 'M4.5 2.5v11l9-5.5z',
  stop: 'M3.5 3.5h9v9h-9z',
  download: 'M8 2v8M4.5 7L8 10.5 11.5 7M3 13.5h10',
  theme: 'M8 2a6 6 0 100 12A6 6 0 008 2zM8 2v12M8 5h4.5M8 8h6M8 11h4.5',
  place: 'M8 14.5S3.5 10 3.5 6.3a4.5 4.5 0 019 0C12.5 10 8 14.5 8 14.5zM8 5a1.3 1.3 0 100 2.6A1.3 1.3 0 008 5z',
  message: 'M2 3h12v8H7l-3 3v-3H2z',
  lock: 'M3.5 7.5h9v6h-9zM5.5 7.5V5a2.5 2.5 0 015 0v2.5',
  history: 'M8 2a6 6 0 100 12A6 6 0 008 2zM8 4.5V8l2.5 1.5',
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }): JSX.Element {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}

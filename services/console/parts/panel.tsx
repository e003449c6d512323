import type { ComponentChildren, DOMAttributes, JSX } from 'preact';

interface Props {
  id: string;
  title: string;
  /** Counts and filters, beside the title. */
  tools?: ComponentChildren;
  watch?: DOMAttributes<HTMLElement>;
  children: ComponentChildren;
}

/** A region of a fixed size that scrolls by itself, so that what happens in one never moves another. */
export function Panel({ id, title, tools, watch, children }: Props): JSX.Element {
  return (
    <section class={`panel ${id}`} aria-labelledby={`${id}-title`}>
      <header>
        <h2 id={`${id}-title`}>{title}</h2>
        {tools}
      </header>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard must be able to scroll it */}
      <div class="body" tabIndex={0} {...watch}>
        {children}
      </div>
    </section>
  );
}

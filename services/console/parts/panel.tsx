import type { ComponentChildren, DOMAttributes, JSX } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';

interface Props {
  id: string;
  title: string;
  /** Counts and filters, beside the title. */
  tools?: ComponentChildren;
  watch?: DOMAttributes<HTMLElement>;
  /** Names what must be seen at the top. Each time that is something else, the panel scrolls back to it. */
  lead?: string;
  children: ComponentChildren;
}

/** A region of a fixed size that scrolls by itself, so that what happens in one never moves another. */
export function Panel({ id, title, tools, watch, lead, children }: Props): JSX.Element {
  const body = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    if (lead) body.current?.scrollTo(0, 0);
  }, [lead]);
  return (
    <section class={`panel ${id}`} aria-labelledby={`${id}-title`}>
      <header>
        <h2 id={`${id}-title`}>{title}</h2>
        {tools}
      </header>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard must be able to scroll it */}
      <div ref={body} class="body" tabIndex={0} {...watch}>
        {children}
      </div>
    </section>
  );
}

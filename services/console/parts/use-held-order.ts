import type { DOMAttributes } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { type HeldItem, holdOrder } from '../view/held-order.js';

/** A pointer that has rested this long is not about to click. */
const REST_MS = 3000;
/** So that a restless hand cannot keep a new emergency out of sight. */
const LONGEST_HOLD_MS = 10_000;

interface HeldOrder<Item> {
  slots: HeldItem<Item>[];
  /** For the element that holds the list. */
  watch: DOMAttributes<HTMLElement>;
}

/** Keeps a list's order while somebody is aiming at it, by pointer, finger or key. */
export function useHeldOrder<Item extends { key: string }>(items: Item[]): HeldOrder<Item> {
  const [held, setHeld] = useState(false);
  const shown = useRef<HeldItem<Item>[]>([]);
  const rest = useRef<number | undefined>(undefined);
  const focused = useRef<HTMLElement | undefined>(undefined);
  const before = shown.current;
  shown.current = holdOrder(held ? before : [], items);

  const isOutOfOrder = held && shown.current.some(({ item }, index) => item.key !== items[index]?.key);
  useEffect(() => {
    if (!isOutOfOrder) return undefined;
    const limit = setTimeout(() => setHeld(false), LONGEST_HOLD_MS);
    return () => clearTimeout(limit);
  }, [isOutOfOrder]);

  // A browser scrolls after a focused element that moves, and so away from the top. The focus sits the move out.
  const moves = before.some(({ item }, index) => item.key !== shown.current[index]?.item.key);
  const lifted = moves && focused.current === document.activeElement ? focused.current : undefined;
  lifted?.blur();
  useLayoutEffect(() => lifted?.focus({ preventScroll: true }));

  const hold = (): void => {
    clearTimeout(rest.current);
    rest.current = window.setTimeout(() => setHeld(false), REST_MS);
    setHeld(true);
  };
  return {
    slots: shown.current,
    watch: {
      onPointerMove: hold,
      onPointerDown: hold,
      onWheel: hold,
      onFocusIn: ({ target }) => {
        if (target instanceof HTMLElement) focused.current = target;
      },
      onKeyDown: hold,
      // A finger leaves after every tap.
      onPointerLeave: ({ pointerType }) => pointerType === 'mouse' && setHeld(false),
    },
  };
}

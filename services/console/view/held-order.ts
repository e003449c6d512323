export interface HeldItem<Item> {
  item: Item;
  /** The item has left the list, and only keeps its place. */
  gone: boolean;
}

/** Brings the items up to date without moving any: what has left keeps its place, and what is new goes last. */
export function holdOrder<Item extends { key: string }>(shown: HeldItem<Item>[], items: Item[]): HeldItem<Item>[] {
  const unplaced = new Map(items.map((item) => [item.key, item]));
  const kept = shown.map(({ item }) => {
    const present = unplaced.get(item.key);
    unplaced.delete(item.key);
    return { item: present ?? item, gone: !present };
  });
  return [...kept, ...[...unplaced.values()].map((item) => ({ item, gone: false }))];
}

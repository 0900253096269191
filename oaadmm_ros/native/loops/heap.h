// A binary heap with the lowest key on top, for both searches. It drops what it has no room for.
typedef struct {
  float key;
  int item;
} Entry;

typedef struct {
  Entry* entries;
  int count, size;
} Heap;

static inline void push(Heap* heap, float key, int item) {
  if (heap->count == heap->size) return;
  Entry* entries = heap->entries;
  int at = heap->count++;
  for (; at && entries[(at - 1) / 2].key > key; at = (at - 1) / 2) entries[at] = entries[(at - 1) / 2];
  entries[at] = (Entry){key, item};
}

static inline Entry pop(Heap* heap) {
  Entry *entries = heap->entries, first = entries[0], last = entries[--heap->count];
  int at = 0;
  for (int child = 1; child < heap->count; at = child, child = 2 * at + 1) {
    child += child + 1 < heap->count && entries[child + 1].key < entries[child].key;
    if (last.key <= entries[child].key) break;
    entries[at] = entries[child];
  }
  entries[at] = last;
  return first;
}

/** Items sorted by a key: those with key k are `items[start[k]]` up to `items[start[k + 1] - 1]`, ascending. */
export interface Groups {
  readonly start: Int32Array;
  readonly items: Int32Array;
}

/** Groups the indices of `keys` by their value, from 0 to `keyCount - 1`. */
export function groupByKey(keys: Int32Array, keyCount: number): Groups {
  const start = new Int32Array(keyCount + 1);
  for (let i = 0; i < keys.length; i++) start[keys[i] + 1]++;
  for (let key = 0; key < keyCount; key++) start[key + 1] += start[key];
  const next = start.slice();
  const items = new Int32Array(keys.length);
  for (let i = 0; i < keys.length; i++) items[next[keys[i]]++] = i;
  return { start, items };
}

/** A binary heap of nodes, with the least of `keys` on top. */
export interface Heap {
  /** Adds a node, or moves it up after its key has fallen. */
  update(node: number): void;
  /** -1 if it is empty. */
  pop(): number;
}

export function createHeap(keys: Float64Array): Heap {
  // Places count from 1, so that 0 stands for a node that is not in the heap.
  const nodes = new Int32Array(keys.length + 1);
  const places = new Int32Array(keys.length);
  let size = 0;
  const put = (node: number, place: number): void => {
    nodes[place] = node;
    places[node] = place;
  };
  return {
    update(node) {
      let place = places[node] || ++size;
      for (; place > 1 && keys[nodes[place >> 1]] > keys[node]; place >>= 1) put(nodes[place >> 1], place);
      put(node, place);
    },
    pop() {
      if (size === 0) return -1;
      const top = nodes[1];
      const last = nodes[size--];
      let place = 1;
      for (let child = 2; child <= size; place = child, child *= 2) {
        if (child < size && keys[nodes[child + 1]] < keys[nodes[child]]) child++;
        if (keys[nodes[child]] >= keys[last]) break;
        put(nodes[child], place);
      }
      put(last, place);
      places[top] = 0;
      return top;
    },
  };
}

// The feeder's shape, and where to draw each bus. Bus 0 is the substation, and every bus comes after its parent.

/** Each bus's children, the largest subtree first, and an order that keeps each lateral's buses together. */
export function treeOf(parent) {
  const children = parent.map(() => []);
  const size = parent.map(() => 1);
  for (let bus = parent.length - 1; bus > 0; bus--) {
    size[parent[bus]] += size[bus];
    children[parent[bus]].push(bus);
  }
  for (const own of children) own.sort((a, b) => size[b] - size[a] || a - b);
  const order = [];
  for (const waiting = [0]; waiting.length;) {
    order.push(waiting.pop());
    for (const child of children[order.at(-1)]) waiting.push(child);
  }
  return { parent, children, order };
}

/** The buses' own coordinates if most have them, where one with none stands at its parent. Or else a diagram. */
export function placesOf(tree, feeder) {
  const located = [...feeder.x.keys()].filter((bus) => feeder.x[bus] !== null && feeder.y[bus] !== null);
  const distinct = new Set(located.map((bus) => `${feeder.x[bus]} ${feeder.y[bus]}`));
  if (distinct.size < 2 || located.length < tree.parent.length / 2) return oneLineDiagram(tree);
  const [x, y, isLocated] = [[], [], new Set(located)];
  tree.parent.forEach((parent, bus) => {
    const source = isLocated.has(bus) ? bus : bus === 0 ? located[0] : null;
    x[bus] = source === null ? x[parent] : feeder.x[source];
    y[bus] = source === null ? y[parent] : -feeder.y[source];
  });
  return { x, y, isMap: true };
}

/** The trunk runs straight, and each lateral takes the nearest lane that clears those already drawn beyond it. */
function oneLineDiagram({ children }) {
  const [x, y] = [[], []];
  const outermost = { 1: [], [-1]: [] };

  const chainFrom = (first, start) => {
    const chain = [first];
    while (children[chain.at(-1)].length) chain.push(children[chain.at(-1)][0]);
    chain.forEach((bus, step) => (x[bus] = start + 2 * step));
    return chain;
  };
  const freeLane = (side, chain) => {
    let lane = 0;
    for (let at = x[chain[0]]; at <= x[chain.at(-1)]; at++) lane = Math.max(lane, outermost[side][at] ?? 0);
    return lane + 1;
  };
  const placeLaterals = (chain, side) => {
    for (const bus of chain.toReversed()) {
      for (const first of children[bus].slice(1).reverse()) {
        const lateral = chainFrom(first, x[bus] + 1);
        const own = side || (freeLane(1, lateral) < freeLane(-1, lateral) ? 1 : -1);
        const lane = Math.max(freeLane(own, lateral), Math.abs(y[bus]) + 1);
        for (let at = x[bus]; at <= x[lateral.at(-1)]; at++)
          outermost[own][at] = Math.max(outermost[own][at] ?? 0, lane);
        for (const member of lateral) y[member] = own * lane;
        placeLaterals(lateral, own);
      }
    }
  };

  const trunk = chainFrom(0, 0);
  for (const bus of trunk) y[bus] = 0;
  placeLaterals(trunk, 0);
  return { x, y, isMap: false };
}

// One level of the hierarchy. Its communities go by their rank, and nodes by their place in `names`.
class Level {
  #members;
  #held;

  constructor({ members, central, ...columns }, number, { names, namedBy }) {
    Object.assign(this, columns, { number, names, steps: members });
    let start = 0;
    this.central = this.size.map((size) => central.slice(start, (start += Math.min(size, namedBy))));
  }

  name(rank, most) {
    if (this.label?.[rank]) return shortened(this.label[rank], 48);
    return this.central[rank].slice(0, most).map((node) => shortened(this.names[node], 24)).join(", ");
  }

  // Unpacked on first use, since a reader may never come to this level.
  get members() {
    if (this.#members) return this.#members;
    let [node, start] = [0, 0];
    const nodes = Int32Array.from(this.steps, (step) => (node += step));
    return (this.#members = this.size.map((size) => nodes.subarray(start, (start += size))));
  }

  communitiesOf(node) {
    if (!this.#held) {
      this.#held = new Array(this.names.length);
      this.members.forEach((nodes, rank) => nodes.forEach((member) => (this.#held[member] ??= []).push(rank)));
    }
    return this.#held[node] ?? [];
  }

  // [rank, shared nodes] pairs, from the most shared.
  overlaps(rank) {
    const shared = new Map();
    for (const node of this.members[rank]) for (const other of this.communitiesOf(node)) shared.set(other, (shared.get(other) ?? 0) + 1);
    shared.delete(rank);
    return [...shared].sort((a, b) => b[1] - a[1] || a[0] - b[0]);
  }

  childrenOf(parent) {
    return [...this.parent.keys()].filter((rank) => this.parent[rank] === parent);
  }
}

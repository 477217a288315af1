// One level of the hierarchy. Its communities go by their rank, and nodes by their place in `names`.
class Level {
  #members;
  #held;

  constructor({ members, distinctive, distinctiveCounts, ...columns }, number, names) {
    Object.assign(this, columns, { number, names, steps: members });
    let start = 0;
    this.distinctive = distinctiveCounts.map((size) => distinctive.slice(start, (start += size)));
  }

  title(rank) {
    const members = this.distinctive[rank].map((node) => shortened(this.names[node], this.longestPart)).join(", ");
    return this.subject[rank] ? `${this.subject[rank]}: ${members}` : members;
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

  // [rank, links] pairs, from the most links. Undefined if they did not fit on the page.
  neighboursOf(rank) {
    const [ranks, links] = this.neighbours;
    return ranks[rank]?.map((other, at) => [other, links[rank][at]]).filter(([other]) => other >= 0);
  }

  childrenOf(parent) {
    return [...this.parent.keys()].filter((rank) => this.parent[rank] === parent);
  }
}

// The reported level's bridges, from the most significant.
class Bridges {
  constructor({ node, rank, links, expected }) {
    [this.byNode, this.byCommunity] = [new Map(), new Map()];
    const add = (groups, key, row) => (groups.has(key) ? groups.get(key).push(row) : groups.set(key, [row]));
    node.forEach((own, at) => {
      const row = { node: own, rank: rank[at], links: links[at], expected: expected[at] };
      add(this.byNode, own, row);
      add(this.byCommunity, row.rank, row);
    });
  }
}

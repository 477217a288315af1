// Search, and the open community. `onOpen` hears of every move to another community or level.
class Explorer {
  constructor(names, levels, onOpen) {
    Object.assign(this, { names, levels, onOpen, folded: names.map((name) => name.toLowerCase()) });
    byId("search").oninput = () => this.search();
  }

  communityButton(level, rank, detail = plural(level.size[rank], "node")) {
    const swatch = element("span", { className: "swatch" });
    swatch.style.background = colour(rank);
    const onclick = () => this.open(level, rank);
    return element("button", { className: "community", onclick }, swatch, level.name(rank), element("small", {}, ` · ${detail}`));
  }

  nodeButton(node) {
    const onclick = () => {
      this.showNodes([node]);
      byId("search").value = this.names[node];
      byId("explorer").scrollTop = 0;
    };
    return element("button", { className: this.level.communitiesOf(node).length > 1 ? "node shared" : "node", onclick }, this.names[node]);
  }

  search() {
    const [wanted, exact, partial] = [byId("search").value.toLowerCase(), [], []];
    if (!wanted) return byId("matches").replaceChildren();
    this.folded.forEach((name, node) => name.includes(wanted) && (name === wanted ? exact : partial).push(node));
    this.showNodes(exact.concat(partial));
  }

  showNodes(nodes) {
    const { level } = this;
    const row = (node) => {
      const held = level.communitiesOf(node);
      const communities = held.length ? paged(held, (rank) => this.communityButton(level, rank), 8) : hint("in no listed community");
      return element("div", { className: "match" }, element("span", { className: "name" }, this.names[node]), communities);
    };
    byId("matches").replaceChildren(nodes.length ? paged(nodes, row, 4) : hint("No node has that in its name."));
  }

  // A rank of -1 opens the level itself.
  open(level, rank) {
    const moved = level !== this.level;
    this.level = level;
    if (moved) this.search();
    this.onOpen(level, rank);
    const all = () => paged([...level.id.keys()], (other) => this.communityButton(level, other), 30);
    byId("community").replaceChildren(...(rank < 0 ? [heading("Largest communities"), all()] : this.details(level, rank)));
    byId("explorer").scrollTop = 0;
  }

  details(level, rank) {
    const [members, overlaps, stability] = [level.members[rank], level.overlaps(rank), level.stability?.[rank]];
    const facts = [`#${level.id[rank]}`, plural(level.size[rank], "node"), plural(level.links[rank], "link"), `conductance ${level.conductance[rank].toFixed(2)}`];
    if (stability != null) facts.push(`stability ${stability.toFixed(2)}`);
    const partly = members.length < level.size[rank] ? ` Only ${count(members.length)} fit on this page.` : "";
    const central = level.central[rank];
    return [
      heading(`${level.name(rank)} `, element("button", { onclick: () => this.open(level, -1) }, "Close")),
      element("p", { className: "facts" }, facts.join(" · ")),
      hint("Names in bold are in other communities too." + partly),
      paged([...central, ...members.filter((node) => !central.includes(node))], (node) => this.nodeButton(node), 30),
      heading(`Overlaps ${plural(overlaps.length, "community", "communities")}`),
      paged(overlaps, ([other, nodes]) => this.communityButton(level, other, `${count(nodes)} shared`), 6),
      ...this.relatives(level, rank),
    ];
  }

  relatives(level, rank) {
    const [above, below] = [this.levels[level.number - 1], this.levels[level.number + 1]];
    const [parent, children, parts] = [level.parent[rank], below?.childrenOf(rank) ?? [], []];
    if (above?.id[parent] !== undefined) parts.push(element("div", { id: "parent" }, heading(`Part of, at level ${above.number}`), this.communityButton(above, parent)));
    if (children.length) parts.push(element("div", { id: "children" }, heading(`Made of, at level ${below.number}`), paged(children, (child) => this.communityButton(below, child), 6)));
    return parts;
  }
}

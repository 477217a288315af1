// The panel with the search box and the open community. `onShow` hears of every new view.
class Explorer {
  constructor({ names, ids, run, bridges }, levels, onShow) {
    Object.assign(this, { names, ids: ids ?? names, levels, onShow, reported: levels[run.level] });
    this.bridges = new Bridges(bridges);
    this.address = new Address(levels, this.reported, this.ids, (view) => this.show(view));
    const box = byId("search");
    box.oninput = () => this.address.go({ ...this.view, node: -1, search: box.value }, this.view.search !== "");
    box.onkeydown = (event) => event.key === "Enter" && this.openFirstMatch();
    addEventListener("keydown", (event) => event.key === "Escape" && (event.preventDefault(), this.close()));
  }

  // A rank of -1 opens the level itself.
  open(level, rank) {
    this.address.go({ ...this.view, level, rank });
    if (rank >= 0) reveal(byId("community").firstChild);
  }

  openNode(node, level = this.view.level) {
    this.address.go({ level, rank: level === this.view.level ? this.view.rank : -1, node, search: "" });
    reveal(byId("search"));
  }

  openFirstMatch() {
    const { level } = this.view;
    const [[node], [rank]] = this.matches;
    const first = node === undefined ? rank : level.communitiesOf(node)[0];
    if (first !== undefined) this.open(level, first);
  }

  close() {
    const { view } = this;
    if (view.search || view.node >= 0) this.address.go({ ...view, node: -1, search: "" });
    else if (view.rank >= 0) this.open(view.level, -1);
  }

  show(view) {
    const [before, { level, rank, node, search }] = [this.view, view];
    this.view = view;
    const text = node >= 0 ? this.names[node] : search;
    if (byId("search").value !== text) byId("search").value = text;
    this.showMatches(view);
    if (before?.level === level && before.rank === rank) return;
    const all = () => [heading("Largest communities"), paged([...level.id.keys()], (other) => this.communityButton(level, other), 30)];
    byId("community").replaceChildren(...(rank < 0 ? all() : communityDetails(this, level, rank)));
    byId("explorer").scrollTop = 0;
    this.onShow(level, rank);
  }

  showMatches({ level, node, search }) {
    const wanted = fold(search);
    const [nodes, ranks] = (this.matches = node >= 0 ? [[node], []] : wanted ? this.find(level, wanted) : [[], []]);
    const parts = [paged(nodes, (own) => this.nodeDetails(level, own), 4)];
    if (ranks.length) parts.push(heading("Communities"), paged(ranks, (rank) => this.communityButton(level, rank), 4));
    if (wanted && !nodes.length && !ranks.length) parts.push(hint("No node has that in its name."));
    byId("matches").replaceChildren(...parts);
  }

  // The nodes with that in their name, exact ones first, and the communities with it in their subject.
  find(level, wanted) {
    const [exact, partial] = [[], []];
    this.folded ??= this.names.map(fold);
    this.folded.forEach((name, node) => (name === wanted ? exact.push(node) : name.includes(wanted) && partial.push(node)));
    const byOwnId = this.ids === this.names ? -1 : this.ids.indexOf(this.view.search.trim());
    const nodes = [...new Set([...exact, ...(byOwnId < 0 ? [] : [byOwnId]), ...partial])];
    return [nodes, [...level.id.keys()].filter((rank) => level.subject[rank] && fold(level.subject[rank]).includes(wanted))];
  }

  nodeDetails(level, node) {
    const held = level.communitiesOf(node);
    const parts = [element("span", { className: "name" }, this.names[node])];
    if (this.ids[node] !== this.names[node]) parts.push(element("small", {}, `id ${this.ids[node]}`));
    parts.push(held.length ? paged(held, (rank) => this.communityButton(level, rank), 8) : hint("in no listed community"));
    const others = level === this.reported ? (this.bridges.byNode.get(node) ?? []).filter(({ rank }) => !held.includes(rank)) : [];
    if (others.length) parts.push(element("div", { className: "bridged" }, hint("No member of these, but a bridge to them:"), paged(others, (row) => this.bridgeButton(row), 8)));
    return element("div", { className: "match" }, ...parts);
  }

  bridgeButton(row) {
    return this.communityButton(this.reported, row.rank, describeBridge(row));
  }

  communityButton(level, rank, detail = plural(level.size[rank], "node")) {
    if (level.id[rank] === undefined) return hint(`A community that did not fit on this page · ${detail}`);
    const swatch = element("span", { className: "swatch" });
    swatch.style.background = colour(rank);
    const onclick = () => this.open(level, rank);
    return element("button", { className: "community", onclick }, swatch, level.title(rank), element("small", {}, ` · ${detail}`));
  }

  nodeButton(level, node, detail) {
    const className = level.communitiesOf(node).length > 1 ? "node shared" : "node";
    return element("button", { className, onclick: () => this.openNode(node, level) }, this.names[node], detail ? element("small", {}, ` · ${detail}`) : "");
  }
}

const describeBridge = ({ links, expected }) => `${plural(links, "link")}, ${expected < 0.1 ? "under 0.1" : count(expected)} by chance`;
// Search heeds neither case, accents, underscores nor spacing.
const fold = (text) => text.normalize("NFKD").replace(/[\u0300-\u036f]/g, "").toLowerCase().replace(/[\s_]+/g, " ").trim();

// Scrolls to an element, unless it and some of what follows it are in sight.
function reveal(target) {
  const [{ top }, panel] = [target.getBoundingClientRect(), byId("explorer").getBoundingClientRect()];
  if (top < Math.max(panel.top, 0) || top > Math.min(panel.bottom, innerHeight) - 200) target.scrollIntoView({ block: "start" });
}

// The parts of an open community's panel.
function communityDetails(explorer, level, rank) {
  const [members, distinctive, overlaps] = [level.members[rank], level.distinctive[rank], level.overlaps(rank)];
  const partly = members.length < level.size[rank] ? ` Only ${count(members.length)} fit on this page.` : "";
  const button = (noun) => ([other, many]) => explorer.communityButton(level, other, noun(many));
  const neighbours = level.neighboursOf(rank);
  const bridges = level === explorer.reported ? explorer.bridges.byCommunity.get(rank) : null;
  return [
    heading(`${level.title(rank)} `, element("button", { onclick: () => explorer.open(level, -1) }, "Close")),
    communityFacts(level, rank),
    ...profileTable(level, rank),
    heading("Members"),
    hint("The most distinctive come first. Names in bold are in other communities too." + partly),
    paged([...distinctive, ...members.filter((node) => !distinctive.includes(node))], (node) => explorer.nodeButton(level, node), 20),
    heading(`Overlaps ${plural(overlaps.length, "community", "communities")}`),
    paged(overlaps, button((many) => `${count(many)} shared`), 6),
    part("neighbours", "Neighbours, by links", neighbours?.length ? paged(neighbours, button((many) => plural(many, "link")), 6) : hint(neighbours ? "No link leads to another community." : "They did not fit on this page.")),
    bridges ? part("entering", "Bridges from other communities", paged(bridges, (row) => explorer.nodeButton(level, row.node, describeBridge(row)), 6)) : "",
    ...relatives(explorer, level, rank),
  ];
}

const part = (id, title, ...children) => element("div", { id }, heading(title), ...children);

function communityFacts(level, rank) {
  const stability = level.stability?.[rank];
  const facts = [`#${level.id[rank]}`, plural(level.size[rank], "node"), plural(level.links[rank], "link"), `conductance ${level.conductance[rank].toFixed(2)}`];
  if (stability != null) facts.push(`stability ${stability.toFixed(2)}`);
  const meaning = "Conductance is the share of its members' links that lead out." + (stability == null ? "" : " Stability is 1 if it comes back whole when some of the links are left out.");
  return element("div", {}, element("p", { className: "facts" }, facts.join(" · ")), hint(meaning));
}

function profileTable(level, rank) {
  const findings = level.profiles[rank];
  if (!findings) return rank < level.profiled ? [] : [hint("Its profile did not fit on this page.")];
  const line = ([column, value, nodes, own, overall, chance]) => {
    const figures = value === null ? `mean ${count(own)}, against ${count(overall)} overall` : `${percent(own, 0)} of members, ${count(+(own / overall).toPrecision(2))} times as many as overall`;
    const title = `${plural(nodes, "member")}; corrected p-value ${chance < 1e-99 ? "under 1e-99" : chance.toExponential(0)}`;
    return element("p", { className: "finding", title }, element("b", {}, value ?? column), element("small", {}, `${value === null ? "" : ` (${column})`} · ${figures}`));
  };
  return [part("profile", "What sets it apart", paged(findings, line, 5))];
}

// A finer community need not lie wholly inside its parent, and a clique often does not.
function relatives(explorer, level, rank) {
  const [above, below] = [explorer.levels[level.number - 1], explorer.levels[level.number + 1]];
  const share = (own, child) => `${count(own.size[child] - own.outsideParent[child])} of ${plural(own.size[child], "node")}`;
  const [parent, children, parts] = [level.parent[rank], below?.childrenOf(rank) ?? [], []];
  if (above && parent >= 0) {
    const title = level.outsideParent[rank] ? `Shares ${share(level, rank)} with` : "Part of";
    parts.push(part("parent", `${title}, at level ${above.number}`, explorer.communityButton(above, parent)));
  }
  const button = (child) => explorer.communityButton(below, child, below.outsideParent[child] ? `${share(below, child)} inside` : undefined);
  if (children.length) parts.push(part("children", `Finer communities, at level ${below.number}`, paged(children, button, 6)));
  return parts;
}

// The nodes that bridge to the most communities.
function showBridges(explorer) {
  const nodes = [...explorer.bridges.byNode].sort((a, b) => b[1].length - a[1].length);
  const button = ([node, rows]) => explorer.nodeButton(explorer.reported, node, `to ${count(rows.length)}`);
  byId("bridges").append(nodes.length ? paged(nodes, button, 20) : hint("No node is listed as one."));
}

async function unpacked() {
  const text = atob(byId("data").textContent);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function showSummary(level, run) {
  const title = `${plural(run.levels[level.number], "community", "communities")} in ${run.input.split("/").filter(Boolean).pop()}`;
  document.title = document.querySelector("h1").textContent = title;
  const left = run.nodes - level.covered;
  byId("summary").replaceChildren(
    `${plural(run.nodes, "node")} and ${plural(run.edges, "edge")}. At level ${level.number}, ${percent(level.covered / run.nodes)} of nodes are in a community, ` +
      `and ${percent(level.overlapping / run.nodes)} in several${left ? `; ${count(left)} ${left === 1 ? "is" : "are"} in none` : ""}. ` +
      `Method ${run.parameters.method}, preset ${run.parameters.preset}, seed ${run.parameters.seed}. `,
    run.better_than_chance === false ? element("b", { className: "warning" }, "These communities are no better than chance.") : "",
  );
}

function showCharts(run) {
  byId("stages").append(bars(Object.entries(run.seconds), (seconds) => `${seconds.toFixed(1)} s`));
  if (!run.eps_curve) return byId("curve").append(hint("This method has no eps."));
  const about = run.parameters.method === "linkscan" ? "Two links are joined if they are more similar than eps. It is chosen at the knee of this curve: the similarity up to which each link is a core." : "Points of the layout that are closer than eps form one black hole. It is chosen at the knee of this curve: each point's distance to its k-th nearest neighbour, in the largest component.";
  byId("curve").append(hint(about), curveChart(run.eps_curve, run.parameters.eps));
}

function showLevel(level, rank, explorer, run) {
  showSummary(level, run);
  const [number, mapped] = [level.number, level.map.discs.length];
  byId("levels").querySelectorAll("button").forEach((button, own) => button.setAttribute("aria-pressed", own === number));
  byId("discs").replaceChildren(mapped ? communityMap(level, rank, byId("discs").clientWidth, (picked) => explorer.open(level, picked)) : hint("There is no community."));
  byId("mapped").textContent = `Level ${number}` + (mapped < run.levels[number] ? `: the largest ${mapped} of ${count(run.levels[number])} communities.` : ".");
  byId("sizes").replaceChildren(histogram(level.sizeCounts));
  byId("memberships").replaceChildren(histogram(level.membershipCounts));
}

function levelButton(level, explorer, run) {
  const stability = run.stability?.[level.number];
  const about = `level ${level.number}` + (level.number === run.level ? ", reported" : "");
  const title = stability == null ? "" : `Stability ${stability.toFixed(2)}: 1 if the level comes back whole when some of the links are left out`;
  const label = plural(run.levels[level.number], "community", "communities");
  return element("button", { title, onclick: () => explorer.open(level, -1) }, element("b", {}, label), element("small", {}, about));
}

unpacked().then((data) => {
  const { run, points, leftOut } = data;
  const levels = data.levels.map((level, number) => new Level(level, number, data.names));
  const reported = levels[run.level];
  const highlight = points && layoutView(document.querySelector("canvas"), points, (rank) => explorer.open(reported, rank));
  const explorer = new Explorer(data, levels, (level, rank) => {
    showLevel(level, rank, explorer, run);
    highlight?.(level === reported ? rank : -1);
  });
  if (!points) byId("layout").replaceChildren(element("h2", {}, "Link layout"), hint("This result has no positions to draw."));
  showCharts(run);
  showChanges(data.changes, run, reported, explorer);
  byId("levels").append(...levels.map((level) => levelButton(level, explorer, run)));
  showBridges(explorer);
  explorer.show(explorer.address.read());
  if (explorer.view.rank >= 0) reveal(byId("community").firstChild);
  onNewWidth(() => showLevel(explorer.view.level, explorer.view.rank, explorer, run));
  byId("left-out").append(...(leftOut.length ? leftOut : ["Nothing."]).map((text) => element("p", {}, text)));
  document.body.dataset.ready = "true";
});

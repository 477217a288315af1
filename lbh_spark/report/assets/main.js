async function unpacked() {
  const text = atob(byId("data").textContent);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function showSummary(run) {
  const share = (nodes) => `${((100 * nodes) / run.nodes).toFixed(1)}%`;
  const title = `${plural(run.communities, "community", "communities")} in ${run.input.split("/").filter(Boolean).pop()}`;
  document.title = document.querySelector("h1").textContent = title;
  byId("summary").replaceChildren(
    `${plural(run.nodes, "node")} and ${plural(run.edges, "edge")}. ${share(run.covered_nodes)} of nodes are in a community, ` +
      `and ${share(run.overlapping_nodes)} in several. Method ${run.parameters.method}, preset ${run.parameters.preset}, seed ${run.parameters.seed}. `,
    run.better_than_chance === false ? element("b", { className: "warning" }, "These communities are no better than chance.") : "",
  );
}

function showCharts(run) {
  byId("stages").append(bars(Object.entries(run.seconds), (seconds) => `${seconds.toFixed(1)} s`));
  if (!run.eps_curve) return byId("curve").append(hint("This method has no eps."));
  const about = run.parameters.method === "linkscan" ? "The similarity up to which a link is a core" : "The k-distance curve of the largest component";
  byId("curve").append(hint(about), curveChart(run.eps_curve, run.parameters.eps));
}

function showLevel(level, rank, explorer, run) {
  const [number, mapped] = [level.number, level.map.discs.length];
  byId("levels").querySelectorAll("button").forEach((button, own) => button.setAttribute("aria-pressed", own === number));
  byId("discs").replaceChildren(mapped ? communityMap(level, rank, (picked) => explorer.open(level, picked)) : hint("There is no community."));
  byId("mapped").textContent = `Level ${number}` + (mapped < run.levels[number] ? `: the largest ${mapped} of ${count(run.levels[number])} communities.` : ".");
  byId("sizes").replaceChildren(histogram(level.sizeCounts));
  byId("memberships").replaceChildren(histogram(level.membershipCounts));
}

function levelButton(level, explorer, run) {
  const stability = run.stability?.[level.number];
  const about = `level ${level.number}` + (level.number === run.level ? ", reported" : "");
  const title = stability == null ? "" : `Stability ${stability.toFixed(2)}`;
  const label = plural(run.levels[level.number], "community", "communities");
  return element("button", { title, onclick: () => explorer.open(level, -1) }, element("b", {}, label), element("small", {}, about));
}

unpacked().then((data) => {
  const { run, points, leftOut } = data;
  const levels = data.levels.map((level, number) => new Level(level, number, data));
  const reported = levels[run.level];
  const highlight = points && layoutView(document.querySelector("canvas"), points, (rank) => explorer.open(reported, rank));
  const explorer = new Explorer(data.names, levels, (level, rank) => {
    showLevel(level, rank, explorer, run);
    highlight?.(level === reported ? rank : -1);
  });
  if (!points) byId("layout").replaceChildren(element("h2", {}, "Link layout"), hint("This result has no positions to draw."));
  showSummary(run);
  showCharts(run);
  showChanges(data.changes, run, reported, explorer);
  byId("levels").append(...levels.map((level) => levelButton(level, explorer, run)));
  explorer.open(reported, -1);
  byId("left-out").append(...(leftOut.length ? leftOut : ["Nothing."]).map((text) => element("p", {}, text)));
  document.body.dataset.ready = "true";
});

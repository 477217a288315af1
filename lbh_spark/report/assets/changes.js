// What became of the previous run's communities, and who moved.
function showChanges(changes, run, level, explorer) {
  if (!changes) return byId("changes").remove();
  const ranks = new Map(level.id.map((id, rank) => [id, rank]));
  const community = (id) => (ranks.has(id) ? explorer.communityButton(level, ranks.get(id), `#${id}`) : `#${id}`);
  const sentences = {
    born: (row) => [community(row.community), " was born"],
    split: (row) => [community(row.community), " split from ", community(row.previous)],
    merged: (row) => [community(row.previous), " merged into ", community(row.community)],
    died: (row) => [community(row.previous), " died"],
  };
  const line = (...parts) => element("p", { className: "change" }, ...parts);
  const list = (title, rows, total, table, render) => [
    heading(title),
    paged(rows, render, 8),
    ...(rows.length < total ? [hint(`These are the first ${count(rows.length)}; ${table}/ has them all.`)] : []),
  ];
  const counts = Object.entries(run.changes).filter(([, number]) => number);
  const when = run.time ? `Run ${run.number}, at ${run.time}. ` : "";
  const how = run.afresh ? ` The run started afresh, since ${run.afresh}.` : "";
  byId("changes").append(
    element("p", {}, `${when}Communities: ${counts.map(([kind, number]) => `${count(number)} ${kind}`).join(", ") || "none"}.${how}`),
    ...list(plural(changes.eventCount, "birth, split, merge or death", "births, splits, merges and deaths"), changes.events, changes.eventCount, "changes", (row) =>
      line(...sentences[row.change](row)),
    ),
    ...(run.moves ? list(plural(changes.moveCount, "move"), changes.moves, changes.moveCount, "moves", ([name, change, id]) => line(element("b", {}, name), ` ${change} `, community(id))) : []),
  );
}

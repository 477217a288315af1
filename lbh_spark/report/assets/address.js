// A view is a level, perhaps one of its communities, and a search or a node. Each has an address,
// so that Back, a reload and a bookmark all work.
class Address {
  constructor(levels, reported, ids, onChange) {
    Object.assign(this, { levels, reported, ids, onChange });
    addEventListener("popstate", () => onChange(this.read()));
  }

  read() {
    const given = new URLSearchParams(location.hash.slice(1));
    const level = this.levels.find(({ number }) => String(number) === given.get("level")) ?? this.reported;
    const rank = given.get("community") ? level.id.indexOf(Number(given.get("community"))) : -1;
    return { level, rank, node: given.has("node") ? this.ids.indexOf(given.get("node")) : -1, search: given.get("search") ?? "" };
  }

  // Typing replaces the address, so that Back does not undo it letter by letter.
  go(view, replace = false) {
    const { level, rank, node, search } = view;
    const parts = new URLSearchParams({ level: level.number });
    if (rank >= 0) parts.set("community", level.id[rank]);
    if (node >= 0) parts.set("node", this.ids[node]);
    else if (search) parts.set("search", search);
    try {
      if (`#${parts}` !== location.hash) history[replace ? "replaceState" : "pushState"](null, "", `#${parts}`);
    } catch {
      // A sandboxed frame has no history, and the page works without one.
    }
    this.onChange(view);
  }
}

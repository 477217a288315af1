const MAP = { width: 900, height: 570, margin: 24 };

// The communities of a level as discs, with lines for shared nodes and for links between them.
function communityMap(level, chosen, onPick) {
  const discs = fitted(level.map.discs);
  const lines = (kind, noun, widest) => {
    const most = Math.max(...level.map[kind].map(([, , many]) => many));
    return level.map[kind].map(([one, other, many]) => {
      const [[x1, y1], [x2, y2]] = [discs[one], discs[other]];
      const faded = chosen >= 0 && one !== chosen && other !== chosen ? " faded" : "";
      const about = shape("title", {}, `${level.name(one, 1)} and ${level.name(other, 1)}: ${plural(many, noun)}`);
      return shape("line", { class: kind + faded, x1, y1, x2, y2, "stroke-width": Math.max(widest * Math.sqrt(many / most), 1) }, about);
    });
  };
  const circles = discs.map(([cx, cy, r], rank) => {
    const about = shape("title", {}, `${level.name(rank)}: ${plural(level.size[rank], "node")}`);
    const circle = shape("circle", { cx, cy, r: Math.max(r, 3), stroke: colour(rank), fill: `color-mix(in srgb, ${colour(rank)} 35%, white)` }, about);
    circle.classList.toggle("chosen", rank === chosen);
    circle.onclick = () => onPick(rank);
    return circle;
  });
  const labels = discs.flatMap(([x, y, r], rank) => {
    const names = level.central[rank].slice(0, Math.max(Math.floor(r / 17), 1));
    const top = r < 9 ? y + r + 11 : y + 4 - 7 * (names.length - 1);
    return names.map((node, row) => shape("text", { x, y: top + 14 * row, class: row ? "" : "lead" }, shortened(level.names[node], Math.max(r / 3.5, 12))));
  });
  const view = { viewBox: `0 0 ${MAP.width} ${MAP.height}`, role: "img" };
  return shape("svg", view, ...lines("links", "link", 3), ...lines("overlaps", "shared node", 12), ...circles, ...labels);
}

// Scaled to the page. The direction with room to spare is stretched, and the discs stay round.
function fitted(discs) {
  const [xs, ys] = [MAP.width, MAP.height].map((side, axis) => {
    const [low, high] = [Math.min(...discs.map((disc) => disc[axis] - disc[2])), Math.max(...discs.map((disc) => disc[axis] + disc[2]))];
    return { middle: (low + high) / 2, scale: (side - 2 * MAP.margin) / (high - low) };
  });
  return discs.map(([x, y, r]) => [MAP.width / 2 + (x - xs.middle) * xs.scale, MAP.height / 2 + (y - ys.middle) * ys.scale, r * Math.min(xs.scale, ys.scale)]);
}

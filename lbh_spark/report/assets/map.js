const MAP = { margin: 30, letter: 7, line: 14, large: 18, lengths: [16, 11, 7] };

// The communities of a level as discs, with lines for shared nodes and for links between them.
// A unit is a pixel, so that names are as large on a phone, where the map stands upright.
function communityMap(level, chosen, width, onPick) {
  const upright = width < 600;
  const height = Math.round(width * (upright ? 1.4 : 0.633));
  const discs = fitted(level.map.discs.map(([x, y, r]) => (upright ? [y, x, r] : [x, y, r])), width, height);
  const lines = (kind, noun, widest) => {
    const most = Math.max(...level.map[kind].map(([, , many]) => many));
    return level.map[kind].map(([one, other, many]) => {
      const [[x1, y1], [x2, y2]] = [discs[one], discs[other]];
      const faded = chosen >= 0 && one !== chosen && other !== chosen ? " faded" : "";
      const about = shape("title", {}, `${level.title(one)} and ${level.title(other)}: ${plural(many, noun)}`);
      const thickness = Math.max(Math.sqrt(many) * Math.min(widest / Math.sqrt(most), 1), 1);
      return shape("line", { class: kind + faded, x1, y1, x2, y2, "stroke-width": thickness }, about);
    });
  };
  const circles = discs.map(([cx, cy, r], rank) => {
    const about = shape("title", {}, `${level.title(rank)}: ${plural(level.size[rank], "node")}`);
    const circle = shape("circle", { cx, cy, r: Math.max(r, 3), stroke: colour(rank), fill: `color-mix(in srgb, ${colour(rank)} 35%, white)` }, about);
    circle.classList.toggle("chosen", rank === chosen);
    circle.onclick = () => onPick(rank);
    return circle;
  });
  const view = { viewBox: `0 0 ${width} ${height}`, role: "img" };
  return shape("svg", view, ...lines("links", "link", 3), ...lines("overlaps", "shared node", 12), ...circles, ...mapLabels(level, discs, chosen, width));
}

// Names for the chosen disc and then from the largest down, leaving out any that would hide another.
function mapLabels(level, discs, chosen, width) {
  const placed = new Map();
  const place = (rank, lengths) => {
    placed.delete(rank);
    const words = [level.subject[rank], ...level.distinctive[rank].map((node) => level.names[node])].filter(Boolean);
    const labels = lengths.map((letters) => mapLabel(words, discs[rank], letters, width));
    const label = labels.find((box) => ![...placed.values()].some((other) => intersect(box, other)));
    if (label) placed.set(rank, label);
  };
  const order = [...discs.keys()].sort((a, b) => (b === chosen) - (a === chosen));
  // Large discs get a short name first, or a neighbour's long one would take their room.
  for (const rank of order) if (rank === chosen || discs[rank][2] >= MAP.large) place(rank, MAP.lengths.slice(-1));
  for (const rank of order) place(rank, MAP.lengths);
  return order.flatMap((rank) => {
    const { rows, x, top } = placed.get(rank) ?? { rows: [] };
    return rows.map(({ text, lead }, row) => shape("text", { x, y: top + 11 + MAP.line * row, class: lead ? "lead" : "" }, text));
  });
}

function intersect(box, other) {
  return box.left < other.right && other.left < box.right && box.top < other.bottom && other.top < box.bottom;
}

// The rows of a disc's label, and the box that they fill. A large disc has room for more letters.
function mapLabel(words, [centre, y, r], fewest, width) {
  const letters = Math.floor(Math.max(r / 3.3, fewest));
  const rows = words.flatMap((text, at) => (at ? [{ text: shortened(text, letters) }] : wrapped(text, letters).map((own) => ({ text: own, lead: true }))));
  rows.length = Math.min(rows.length, Math.max(Math.floor(r / 12), rows[1]?.lead ? 2 : 1));
  const half = (MAP.letter * Math.max(...rows.map(({ text }) => text.length))) / 2;
  const [x, top] = [Math.min(Math.max(centre, half), width - half), r < 9 ? y + r : y - (MAP.line * rows.length) / 2];
  return { rows, x, left: x - half, right: x + half, top, bottom: top + MAP.line * rows.length };
}

// On one line, or two.
function wrapped(text, letters) {
  const cut = text.length > letters ? text.lastIndexOf(" ", letters) : -1;
  return cut > 0 ? [text.slice(0, cut), shortened(text.slice(cut + 1), letters)] : [shortened(text, letters)];
}

// Scaled to the page. The direction with room to spare is stretched, and the discs stay round.
function fitted(discs, width, height) {
  const [xs, ys] = [width, height].map((side, axis) => {
    const [low, high] = [Math.min(...discs.map((disc) => disc[axis] - disc[2])), Math.max(...discs.map((disc) => disc[axis] + disc[2]))];
    return { middle: (low + high) / 2, scale: (side - 2 * MAP.margin) / (high - low) };
  });
  return discs.map(([x, y, r]) => [width / 2 + (x - xs.middle) * xs.scale, height / 2 + (y - ys.middle) * ys.scale, r * Math.min(xs.scale, ys.scale)]);
}

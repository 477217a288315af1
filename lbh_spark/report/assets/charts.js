const [WIDTH, ROW] = [300, 19];

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// A labelled bar for each [label, value].
function bars(rows, spell = count) {
  const [left, span] = [88, 155];
  const most = Math.max(...rows.map(([, value]) => value), 1e-9);
  const parts = rows.flatMap(([label, value], row) => {
    const [y, width] = [row * ROW, value > 0 ? Math.max((span * value) / most, 1) : 0];
    return [
      shape("text", { x: left - 6, y: y + 13, "text-anchor": "end" }, label),
      shape("rect", { class: "bar", x: left, y: y + 3, width, height: ROW - 6 }),
      shape("text", { x: left + width + 5, y: y + 13 }, spell(value)),
    ];
  });
  return shape("svg", { viewBox: `0 0 ${WIDTH} ${Math.max(rows.length, 1) * ROW}`, role: "img" }, ...parts);
}

// [value, how many] pairs, in ranges that double once there are too many to list.
function histogram(pairs) {
  if (pairs.length <= 10) return bars(pairs.map(([value, many]) => [count(value), many]));
  const ranges = new Map();
  for (const [value, many] of pairs) {
    const high = value <= 2 ? value : 2 ** Math.ceil(Math.log2(value));
    const label = high <= 2 ? count(high) : `${count(high / 2 + 1)}–${count(high)}`;
    ranges.set(label, (ranges.get(label) ?? 0) + many);
  }
  return bars([...ranges]);
}

// On a log scale, where zeros lie along the bottom.
function curveChart(values, eps) {
  const [left, right, top, bottom] = [44, WIDTH - 6, 14, 150];
  const powers = [...values, eps || 1].filter((value) => value > 0).map(Math.log10);
  const high = Math.ceil(Math.max(...powers));
  const low = Math.min(Math.floor(Math.min(...powers)), high - 1);
  const y = (value) => bottom - ((bottom - top) * Math.max(Math.log10(value) - low, 0)) / (high - low);
  const x = (index) => left + ((right - left) * index) / Math.max(values.length - 1, 1);
  const ticks = [];
  for (let power = high; power >= low; power -= Math.ceil((high - low) / 5)) {
    ticks.push(
      shape("line", { class: "grid", x1: left, x2: right, y1: y(10 ** power), y2: y(10 ** power) }),
      shape("text", { x: left - 5, y: y(10 ** power) + 4, "text-anchor": "end" }, Math.abs(power) > 3 ? `1e${power}` : String(Number(`1e${power}`))),
    );
  }
  return shape(
    "svg",
    { viewBox: `0 0 ${WIDTH} 172`, role: "img" },
    ...ticks,
    shape("polyline", { class: "line", points: values.map((value, index) => `${x(index)},${y(value)}`).join(" ") }),
    shape("line", { class: "mark", x1: left, x2: right, y1: y(eps), y2: y(eps) }),
    shape("text", { x: right, y: y(eps) - 5, "text-anchor": "end", fill: "#b8402c" }, `eps = ${+eps.toPrecision(3)}`),
    shape("text", { x: (left + right) / 2, y: 167, "text-anchor": "middle" }, "points, in descending order; log scale"),
  );
}

// Draws the points, which come sorted by community. Returns a function that highlights one.
function layoutView(canvas, points, onPick) {
  const context = canvas.getContext("2d");
  const total = points.x.length;
  const runs = communityRuns(points);
  const dot = Math.min(Math.max(260 / Math.sqrt(total), 0.7), 9);
  let [view, chosen, waiting, moved] = [null, -1, false, 0];
  const pointers = new Map();

  const screenX = (x) => view.left + x * view.scale;
  const screenY = (y) => view.top - y * view.scale;

  function reset() {
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    const [x1, y1] = [points.x, points.y].map((axis) => axis.reduce((most, value) => Math.max(most, value)));
    const scale = 0.95 * Math.min(width / (x1 + 1), height / (y1 + 1));
    view = { scale, whole: scale, left: (width - scale * x1) / 2, top: (height + scale * y1) / 2 };
    redraw();
  }

  function redraw() {
    if (!waiting) requestAnimationFrame(draw);
    waiting = true;
  }

  function draw() {
    waiting = false;
    [canvas.width, canvas.height] = [canvas.clientWidth * devicePixelRatio, canvas.clientHeight * devicePixelRatio];
    context.scale(devicePixelRatio, devicePixelRatio);
    // Dots grow with the zoom, or they would drift apart into dust.
    const size = Math.min(Math.max((dot * view.scale) / view.whole, 1.2), 24);
    // A finger scrolls the page, until the reader has zoomed in.
    canvas.style.touchAction = view.scale > 1.01 * view.whole ? "none" : "pan-y";
    for (const run of runs) if (run.rank !== chosen || chosen < 0) drawRun(run, chosen < 0 ? 1 : 0.3, size);
    const run = chosen >= 0 && runs.find(({ rank }) => rank === chosen);
    if (!run) return;
    drawRun(run, 1, Math.max(size + 1, 4));
    context.beginPath();
    context.arc(screenX(run.x), screenY(run.y), run.radius * view.scale + 8, 0, 2 * Math.PI);
    context.lineWidth = 2;
    context.stroke();
  }

  function drawRun(run, alpha, size) {
    const [width, height] = [canvas.width / devicePixelRatio, canvas.height / devicePixelRatio];
    context.fillStyle = run.colour;
    context.globalAlpha = alpha;
    for (let point = run.start; point < run.end; point++) {
      const [x, y] = [screenX(points.x[point]), screenY(points.y[point])];
      if (x < -size || y < -size || x > width + size || y > height + size) continue;
      // Squares are faster, and look the same when small.
      if (size < 3) context.fillRect(x - size / 2, y - size / 2, size, size);
      else context.beginPath(), context.arc(x, y, size / 2, 0, 2 * Math.PI), context.fill();
    }
  }

  function pick(event) {
    let [best, nearest] = [-1, 30];
    for (let point = 0; point < total; point++) {
      const distance = Math.hypot(screenX(points.x[point]) - event.offsetX, screenY(points.y[point]) - event.offsetY);
      if (points.community[point] >= 0 && distance < nearest) [best, nearest] = [points.community[point], distance];
    }
    onPick(best);
  }

  function zoom(factor, x = canvas.clientWidth / 2, y = canvas.clientHeight / 2) {
    factor = Math.max(factor, view.whole / view.scale);
    view.scale *= factor;
    [view.left, view.top] = [x + (view.left - x) * factor, y + (view.top - y) * factor];
    redraw();
  }

  canvas.addEventListener("wheel", (event) => {
    // On a narrow screen there is nowhere else to scroll the page from.
    if (innerWidth <= 850 && !event.ctrlKey) return;
    event.preventDefault();
    zoom(Math.exp(-Math.sign(event.deltaY) * Math.min(Math.abs(event.deltaY) * 0.01, 0.3)), event.offsetX, event.offsetY);
  }, { passive: false });
  canvas.onpointerdown = (event) => {
    moved = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    if (!pointers.has(event.pointerId)) return;
    const [[x, y], other] = [pointers.get(event.pointerId), [...pointers].find(([id]) => id !== event.pointerId)?.[1]];
    pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    moved += Math.hypot(event.offsetX - x, event.offsetY - y);
    const distance = (...point) => Math.max(Math.hypot(point[0] - other[0], point[1] - other[1]), 1);
    if (other) return zoom(distance(event.offsetX, event.offsetY) / distance(x, y), ...other);
    [view.left, view.top] = [view.left + event.offsetX - x, view.top + event.offsetY - y];
    redraw();
  };
  canvas.onpointerup = (event) => pointers.delete(event.pointerId) && moved < 4 && pick(event);
  canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
  byId("zoom-in").onclick = () => zoom(2);
  byId("zoom-out").onclick = () => zoom(0.5);
  byId("reset").onclick = reset;
  onNewWidth(reset);
  reset();
  return (rank) => ((chosen = rank), redraw());
}

// Each community's span of points, with the place and radius of the ring that marks it.
function communityRuns({ x, y, community }) {
  const runs = [];
  for (let start = 0, end = 0; start < x.length; start = end) {
    while (community[end] === community[start]) end++;
    const [xs, ys] = [x, y].map((axis) => axis.slice(start, end).sort((a, b) => a - b));
    const [middle, radius] = [(end - start) >> 1, (xs.at(-1) - xs[0]) / 2];
    runs.push({ rank: community[start], colour: colour(community[start]), start, end, radius, x: xs[middle], y: ys[middle] });
  }
  return runs;
}

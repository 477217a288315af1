// Draws the points, which come sorted by community. Returns a function that highlights one.
function layoutView(canvas, points, onPick) {
  const context = canvas.getContext("2d");
  const total = points.x.length;
  const runs = communityRuns(points);
  const dot = Math.min(Math.max(260 / Math.sqrt(total), 1.2), 9);
  let [view, chosen, waiting, drag] = [null, -1, false, null];

  const screenX = (x) => view.left + x * view.scale;
  const screenY = (y) => view.top - y * view.scale;

  function reset() {
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    const [x1, y1] = [points.x, points.y].map((axis) => axis.reduce((most, value) => Math.max(most, value)));
    const scale = 0.95 * Math.min(width / (x1 + 1), height / (y1 + 1));
    view = { scale, left: (width - scale * x1) / 2, top: (height + scale * y1) / 2 };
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
    for (const run of runs) if (run.rank !== chosen || chosen < 0) drawRun(run, chosen < 0 ? 1 : 0.3, dot);
    const run = chosen >= 0 && runs.find(({ rank }) => rank === chosen);
    if (!run) return;
    drawRun(run, 1, Math.max(dot + 1, 4));
    context.beginPath();
    context.arc(screenX(run.x), screenY(run.y), run.radius * view.scale + 8, 0, 2 * Math.PI);
    context.lineWidth = 2;
    context.stroke();
  }

  function drawRun(run, alpha, size) {
    context.fillStyle = run.colour;
    context.globalAlpha = alpha;
    for (let point = run.start; point < run.end; point++) {
      const [x, y] = [screenX(points.x[point]), screenY(points.y[point])];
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

  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    const factor = Math.exp(-Math.sign(event.deltaY) * Math.min(Math.abs(event.deltaY) * 0.01, 0.3));
    view.scale *= factor;
    view.left = event.offsetX + (view.left - event.offsetX) * factor;
    view.top = event.offsetY + (view.top - event.offsetY) * factor;
    redraw();
  }, { passive: false });
  canvas.onpointerdown = (event) => {
    drag = { x: event.clientX, y: event.clientY, moved: 0 };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    if (!drag) return;
    const [dx, dy] = [event.clientX - drag.x, event.clientY - drag.y];
    drag = { x: event.clientX, y: event.clientY, moved: drag.moved + Math.hypot(dx, dy) };
    [view.left, view.top] = [view.left + dx, view.top + dy];
    redraw();
  };
  canvas.onpointerup = (event) => {
    if (drag?.moved < 4) pick(event);
    drag = null;
  };
  byId("reset").onclick = reset;
  addEventListener("resize", reset);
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

// A map's lanes or walls, to pick a start and a goal from.
const ARROW_GAP = 70, GRID_GAP = 110; // pixels

class LaneView extends View {
  constructor(canvas, map) {
    super(canvas, map.width / 3.5);
    Object.assign(this, { map, picked: [], walls: wallPath(map.walls) });
    this.fit();
  }

  fit() {
    this.fitTo([...this.map.lanes.flatMap((lane) => lane.points), ...this.map.walls.flatMap((wall) => [wall.slice(0, 2), wall.slice(4, 6)])]);
  }

  nearest(u, v) {
    const [x, y] = this.toWorld(u, v);
    let best = { distance: Infinity, point: [x, y] };
    for (const lane of this.map.lanes) {
      for (const point of lane.points) {
        const distance = Math.hypot(point[0] - x, point[1] - y);
        if (distance < best.distance) best = { distance, lane, point };
      }
    }
    return best;
  }

  text([x, y, z]) {
    const { origin, digits, heights } = this.map, values = [x + origin[0], y + origin[1], ...(heights ? [z] : [])];
    return `[${values.map((value) => Number(value.toFixed(digits))).join(", ")}]`;
  }

  draw() {
    const c = fitted(this.canvas);
    this.drawGrid(c);
    const [u, v] = this.toScreen(0, 0);
    c.save();
    c.transform(this.scale, 0, 0, -this.scale, u, v);
    drawWalls(c, this.walls, this.scale);
    c.restore();
    c.lineJoin = "round";
    for (const { points, junction } of [...this.map.lanes].sort((a, b) => a.points[0][2] - b.points[0][2])) {
      c.beginPath();
      for (const [x, y] of points) c.lineTo(...this.toScreen(x, y));
      c.strokeStyle = junction ? "#56607499" : "#454a53";
      c.lineWidth = Math.max(0.94 * points[points.length >> 1][3] * this.scale, 1);
      c.stroke();
    }
    this.map.lanes.forEach((lane) => this.drawArrows(c, lane.points));
    this.picked.forEach((point, place) => {
      const [u, v] = this.toScreen(...point);
      c.fillStyle = ["#59b14f", "#e15759"][place];
      c.fillRect(u - 5, v - 5, 10, 10);
      c.fillText(["from", "to"][place], u + 8, v - 6);
    });
  }

  drawArrows(c, points) {
    const gap = Math.max(ARROW_GAP / this.scale, 2 * this.map.width);
    const size = Math.min(Math.max(this.map.width * this.scale * 0.3, 2.5), 8);
    c.fillStyle = "#edc948";
    for (let i = 1, due = gap / 3; i < points.length; i++) {
      const [dx, dy] = [points[i][0] - points[i - 1][0], points[i][1] - points[i - 1][1]];
      if ((due -= Math.hypot(dx, dy)) > 0) continue;
      due = gap;
      c.save();
      c.translate(...this.toScreen(...points[i]));
      c.rotate(-Math.atan2(dy, dx));
      c.fill(new Path2D(`M${size} 0L${-size} ${0.7 * size}V${-0.7 * size}z`));
      c.restore();
    }
  }

  drawGrid(c) {
    const [width, height] = [this.canvas.clientWidth, this.canvas.clientHeight], { origin } = this.map;
    const power = 10 ** Math.floor(Math.log10(GRID_GAP / this.scale));
    const step = power * [1, 2, 5, 10].find((factor) => factor * power * this.scale >= GRID_GAP);
    const [low, high] = [this.toWorld(0, height), this.toWorld(width, 0)];
    for (const axis of [0, 1]) {
      for (let n = Math.ceil((low[axis] + origin[axis]) / step); n * step < high[axis] + origin[axis]; n++) {
        const [u, v] = this.toScreen(n * step - origin[0], n * step - origin[1]), label = Number((n * step).toFixed(4));
        c.fillStyle = "#2c3037";
        c.fillRect(...(axis ? [0, v, width, 1] : [u, 0, 1, height]));
        c.fillStyle = "#c4c8ce";
        c.fillText(`${"xy"[axis]} = ${label}`, ...(axis ? [4, v - 4] : [u + 4, height - 6]));
      }
    }
  }
}

(async () => {
  const element = (id) => document.getElementById(id), map = await unpacked("lanes");
  const view = new LaneView(element("map"), map);
  const on = (id, type, action) => element(id).addEventListener(type, (event) => { action(event); view.draw(); });
  let dragged = 0;
  [element("title").textContent, element("description").textContent] = [map.title, map.description];
  on("zoom-in", "click", () => view.zoom(1.5));
  on("zoom-out", "click", () => view.zoom(1 / 1.5));
  on("fit", "click", () => view.fit());
  on("map", "wheel", (event) => {
    event.preventDefault();
    view.zoom(Math.exp(-event.deltaY / 500), event.offsetX, event.offsetY);
  });
  on("map", "pointerdown", () => { dragged = 0; });
  on("map", "pointermove", (event) => {
    if (event.buttons) {
      dragged += Math.abs(event.movementX) + Math.abs(event.movementY);
      [view.x, view.y] = [view.x - event.movementX / view.scale, view.y + event.movementY / view.scale];
    }
    const { lane, point } = view.nearest(event.offsetX, event.offsetY);
    element("under").textContent = view.text(point) + (lane ? ` on ${lane.name}` : "");
  });
  on("map", "click", (event) => {
    if (dragged >= 4) return;
    view.picked = [...(view.picked.length === 1 ? view.picked : []), view.nearest(event.offsetX, event.offsetY).point];
    const [from, to = "…"] = view.picked.map((point) => view.text(point));
    const pose = (text) => text.replace(/\[(.*), (.*)]/, "{x: $1, y: $2}");
    element("picked").textContent = map.lanes.length ? `route: {from: ${from}, to: ${to}}` : `start: ${pose(from)}, goals: [{pose: ${pose(to)}}]`;
  });
  addEventListener("resize", () => view.draw());
  view.draw();
  document.body.dataset.ready = "";
})();

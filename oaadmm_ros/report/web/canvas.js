// What the pages share: their packed data, and a view from above.
async function unpacked(id) {
  const bytes = Uint8Array.from(atob(document.getElementById(id).textContent), (c) => c.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

// Sizes a canvas to its box on screen and returns a context that draws in CSS pixels.
function fitted(canvas, width = canvas.clientWidth, height = canvas.clientHeight) {
  const [across, down] = [width, height].map((size) => Math.max(Math.round(size * devicePixelRatio), 1));
  if (canvas.width !== across || canvas.height !== down) [canvas.width, canvas.height] = [across, down];
  const context = canvas.getContext("2d");
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, width, height);
  context.font = "12px system-ui, sans-serif";
  return context;
}

// `size` is 1 for cars, and less for models.
class View {
  constructor(canvas, size) {
    Object.assign(this, { canvas, size });
  }

  fitTo(points) {
    let [left, bottom, right, top] = [Infinity, Infinity, -Infinity, -Infinity];
    for (const [x, y] of points.length ? points : [[0, 0]]) {
      [left, right, bottom, top] = [Math.min(left, x), Math.max(right, x), Math.min(bottom, y), Math.max(top, y)];
    }
    [this.x, this.y] = [(left + right) / 2, (bottom + top) / 2];
    const spare = 10 * this.size;
    this.scale = Math.min(this.canvas.clientWidth / (right - left + spare), this.canvas.clientHeight / (top - bottom + spare));
  }

  toScreen(x, y) {
    return [this.canvas.clientWidth / 2 + (x - this.x) * this.scale, this.canvas.clientHeight / 2 - (y - this.y) * this.scale];
  }

  toWorld(u, v) {
    return [this.x + (u - this.canvas.clientWidth / 2) / this.scale, this.y - (v - this.canvas.clientHeight / 2) / this.scale];
  }

  zoom(factor, u = this.canvas.clientWidth / 2, v = this.canvas.clientHeight / 2) {
    const before = this.toWorld(u, v);
    this.scale = Math.min(Math.max(this.scale * factor, 0.01), 400 / this.size);
    const after = this.toWorld(u, v);
    this.x += before[0] - after[0];
    this.y += before[1] - after[1];
  }
}

function wallPath(walls) {
  const path = new Path2D();
  for (const wall of walls) {
    path.moveTo(wall[0], wall[1]);
    for (let i = 2; i < wall.length; i += 2) path.lineTo(wall[i], wall[i + 1]);
    path.closePath();
  }
  return path;
}

// The outline keeps a thin wall visible from afar.
function drawWalls(c, path, scale) {
  [c.fillStyle, c.strokeStyle, c.lineWidth] = ["#7d828a", "#7d828a", 1 / scale];
  c.fill(path);
  c.stroke(path);
}

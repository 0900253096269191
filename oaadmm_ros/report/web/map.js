// The view from above.
const FULL_RHO = 10;

class MapView extends View {
  constructor(canvas, run) {
    super(canvas, run.header.scale ?? 1);
    this.run = run;
    this.lanes = run.header.lanes.map((lane) => {
      const path = new Path2D();
      for (const [x, y] of lane) path.lineTo(x, y);
      return { path, width: lane[lane.length >> 1][2] };
    });
    this.walls = wallPath(run.header.walls ?? []);
    this.fit();
  }

  fit() {
    this.fitTo(this.run.frames.flatMap((frame) => frame.rows.map((row) => [row[X], row[Y]])));
  }

  draw(bodies, time, chosen, layers) {
    const c = fitted(this.canvas), [width, height] = [this.canvas.clientWidth, this.canvas.clientHeight];
    const shown = bodies.filter(({ row }) => row.length > PLAN && (chosen === null || row[ID] === chosen));
    c.save();
    c.transform(this.scale, 0, 0, -this.scale, width / 2 - this.x * this.scale, height / 2 + this.y * this.scale);
    c.lineJoin = "round";
    for (const [colour, thin] of [["#3a3e45", false], ["#565b63", true]]) {
      c.strokeStyle = colour;
      for (const lane of this.lanes) {
        c.lineWidth = thin ? 0.7 / this.scale : lane.width;
        c.stroke(lane.path);
      }
    }
    drawWalls(c, this.walls, this.scale);
    if (layers.plans) shown.forEach((body) => this.drawPlan(c, body));
    if (layers.copies) shown.forEach((body) => this.drawCopies(c, body));
    const touching = this.run.contacts.filter((hit) => Math.abs(hit.t - time) < 1).flatMap((hit) => hit.vehicles ?? []);
    bodies.forEach((body) => this.drawBody(c, body, touching.includes(body.vehicle.id)));
    if (layers.yields) shown.forEach((body) => this.drawYields(c, body, bodies, chosen !== null));
    c.restore();
    c.fillStyle = "#fff";
    for (const { x, y, vehicle } of this.scale > 1.5 || bodies.length < 20 ? bodies : []) {
      c.fillText(vehicle.id, width / 2 + (x - this.x + 1.3 * this.size) * this.scale, height / 2 - (y - this.y + 1.3 * this.size) * this.scale);
    }
    if (this.run.header.outages.some(([start, end]) => start <= time && time < end)) {
      c.fillStyle = "#b3a5ff";
      c.fillText("radio outage", width - 90, 22);
    }
  }

  drawPlan(c, { row, vehicle }) {
    const step = this.size / 10;
    c.beginPath();
    for (let i = 0; i < row[PLAN].length; i += 2) c.lineTo(row[X] + row[PLAN][i] * step, row[Y] + row[PLAN][i + 1] * step);
    [c.strokeStyle, c.lineWidth] = [vehicle.colour, 2 / this.scale];
    c.stroke();
  }

  drawCopies(c, { row }) {
    const size = 5 / this.scale, step = this.size / 10;
    for (const copy of row[COPIES]) {
      for (let i = 0; i < copy.length; i += 3) {
        c.fillStyle = `hsl(${216 * (1 - Math.min(copy[i + 2] / 10 / FULL_RHO, 1))} 90% 60%)`;
        c.fillRect(row[X] + copy[i] * step - size / 2, row[Y] + copy[i + 1] * step - size / 2, size, size);
      }
    }
  }

  drawBody(c, { row, vehicle: { length, width, colour }, x, y, yaw }, touching) {
    c.save();
    c.translate(x, y);
    c.rotate(yaw);
    c.fillStyle = colour;
    c.fillRect(-length / 2, -width / 2, length, width);
    c.fillStyle = "#0006";
    c.fillRect(length * 0.15, -width * 0.4, length * 0.15, width * 0.8);
    if (touching || row[MODE] === this.run.stopMode) {
      [c.strokeStyle, c.lineWidth] = [touching ? "#ff2020" : "#ffb300", 3 / this.scale];
      const rim = 0.3 * this.size;
      c.strokeRect(-length / 2 - rim, -width / 2 - rim, length + 2 * rim, width + 2 * rim);
    }
    c.restore();
  }

  // A vehicle that loses no time has leaders too; they are drawn only when it is singled out.
  drawYields(c, { row, vehicle, x, y }, bodies, all) {
    if (!all && this.run.header.modes[row[MODE]] === "driving") return;
    [c.strokeStyle, c.fillStyle, c.lineWidth] = [vehicle.colour, vehicle.colour, 1 / this.scale];
    for (const leader of bodies.filter((body) => row[LEADERS].includes(body.row[ID]))) {
      const reach = Math.hypot(leader.x - x, leader.y - y) - leader.vehicle.width / 2, head = 9 / this.scale;
      c.save();
      c.translate(x, y);
      c.rotate(Math.atan2(leader.y - y, leader.x - x));
      c.setLineDash([4 / this.scale, 4 / this.scale]);
      c.stroke(new Path2D(`M0 0H${reach}`));
      c.fill(new Path2D(`M${reach} 0l${-head} ${head / 2.5}v${-head / 1.25}z`));
      c.restore();
    }
  }
}

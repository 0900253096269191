// Six charts on one time axis. They are drawn once; only the cursor moves.
const LEFT = 144, RIGHT = 72, AXIS = 18;
const CHARTS = [
  { title: "speed, m/s", columns: [SPEED] },
  { title: "acceleration, m/s²", columns: [SPEED], rate: true },
  { title: "closest gap, m", columns: [], upperEnd: 10 },
  { title: "residuals r; s dashed", columns: [PRIMAL, DUAL] },
  { title: "largest ρ", columns: [RHO] },
  { title: "step time, ms", columns: [STEP_MS] },
];

function ratesOf(points) {
  return points.slice(1).map(([t, value], i) => [(t + points[i][0]) / 2, (value - points[i][1]) / (t - points[i][0])]);
}

class Charts {
  constructor(canvas, run) {
    Object.assign(this, { canvas, run, backdrop: document.createElement("canvas"), key: "" });
  }

  toPixel(time) {
    return LEFT + (time / this.run.end) * (this.canvas.clientWidth - LEFT - RIGHT);
  }

  toTime(pixel) {
    return ((pixel - LEFT) / (this.canvas.clientWidth - LEFT - RIGHT)) * this.run.end;
  }

  draw(time, chosen) {
    const [width, height] = [this.canvas.clientWidth, this.canvas.clientHeight], key = [width, chosen].join();
    if (key !== this.key) this.drawBackdrop(fitted(this.backdrop, width, height), height, chosen);
    this.key = key;
    const c = fitted(this.canvas);
    c.drawImage(this.backdrop, 0, 0, width, height);
    c.fillStyle = "#fff";
    c.fillRect(this.toPixel(time), 0, 1, height - AXIS);
  }

  // Lines as { colour, dashed, points }; a null in points is a break.
  lines({ columns, upperEnd, rate }, chosen) {
    const { frames, header } = this.run;
    if (!columns.length) {
      const points = frames.map((frame) => (frame.gap === null ? null : [frame.t, Math.min(frame.gap, upperEnd)]));
      return [{ colour: "#e6e8eb", points }];
    }
    return columns.flatMap((column, dashed) => {
      const lines = header.vehicles.map(({ colour }) => ({ colour, dashed, points: [] }));
      for (const { t, rows } of frames) {
        for (const row of rows) {
          if (row.length > column && (chosen === null || row[ID] === chosen)) lines[row[ID]].points.push([t, row[column]]);
        }
      }
      return rate ? lines.map((line) => ({ ...line, points: ratesOf(line.points) })) : lines;
    });
  }

  drawBackdrop(c, height, chosen) {
    const band = (height - AXIS) / CHARTS.length, span = this.toPixel(this.run.end) - LEFT;
    CHARTS.forEach((chart, place) => {
      const lines = this.lines(chart, chosen), top = place * band + 6, depth = band - 10;
      let largest = 1e-3, lowest = 0;
      for (const line of lines) for (const point of line.points) largest = Math.max(largest, Math.abs(point?.[1] ?? 0));
      for (const line of lines) for (const point of line.points) lowest = Math.min(lowest, point?.[1] ?? 0);
      const least = chart.rate ? -largest : lowest, toHeight = (value) => top + (depth * (largest - value)) / (largest - least);
      c.fillStyle = "#1d2025";
      c.fillRect(LEFT, top, span, depth);
      c.fillStyle = "#9aa0a6";
      c.fillText(chart.title, 12, top + depth / 2 + 4);
      c.fillText(Number(largest.toPrecision(3)) + (largest === chart.upperEnd ? "+" : ""), LEFT + span + 6, top + 9);
      c.fillText(Number(least.toPrecision(3)), LEFT + span + 6, top + depth);
      for (const { colour, dashed, points } of lines) {
        c.beginPath();
        points.forEach((point, i) => {
          if (point) c[points[i - 1] ? "lineTo" : "moveTo"](this.toPixel(point[0]), toHeight(point[1]));
        });
        c.strokeStyle = colour;
        c.setLineDash(dashed ? [3, 3] : []);
        c.stroke();
      }
    });
    this.drawEvents(c, height - AXIS, chosen);
    const rough = this.run.end / 10, power = 10 ** Math.floor(Math.log10(rough));
    const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
    c.fillStyle = "#9aa0a6";
    for (let t = 0; t <= this.run.end; t += step) c.fillText(`${Number(t.toFixed(3))} s`, this.toPixel(t) - 4, height - 3);
  }

  drawEvents(c, height, chosen) {
    const { header, frames, contacts, stopMode, end } = this.run;
    const mark = (colour, from, to, depth) => {
      c.fillStyle = colour;
      c.fillRect(this.toPixel(from), 0, Math.max(this.toPixel(Math.min(to, end)) - this.toPixel(from), 2), depth);
    };
    for (const [from, to] of header.outages) if (from < end) mark("#6f5bd044", from, to, height);
    frames.forEach(({ t, rows }, i) => {
      const stopped = rows.some((row) => row[MODE] === stopMode && (chosen === null || row[ID] === chosen));
      if (stopped) mark("#ffb300", frames[i - 1]?.t ?? t, t, 4);
    });
    for (const { t } of contacts) mark("#ff2020", Math.min(t, end), t, height);
  }
}

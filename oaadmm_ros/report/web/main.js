// Wires the controls to the views. Users' text only ever goes through textContent or onto a canvas.
const element = (id) => document.getElementById(id);

function showVerdict({ header, summary }) {
  document.title = element("title").textContent = header.title || "oaadmm run";
  const verdict = element("verdict");
  if (!summary) {
    verdict.textContent = "The run was cut off before it could write a summary.";
    verdict.className = "failed";
    return;
  }
  const trips = Object.values(summary.vehicles), arrived = trips.filter((trip) => trip.arrived).length;
  const parts = [header.method, `${arrived} of ${trips.length} arrived`, `${summary.collisions} contacts`];
  if (summary.min_gap !== null) parts.push(`closest gap ${summary.min_gap.toFixed(2)} m`);
  if (summary.step_ms.p50 !== null) parts.push(`median step ${summary.step_ms.p50.toFixed(2)} ms`);
  if (summary.interrupted) parts.push("interrupted");
  if (summary.standstill != null) parts.push(`standstill since ${summary.standstill.toFixed(1)} s`);
  verdict.textContent = parts.filter(Boolean).join(" · ");
  verdict.className = summary.collisions || arrived < trips.length ? "failed" : "";
}

function showVehicles({ header, summary }, bodies, chosen) {
  const table = element("vehicles");
  while (table.rows.length > bodies.length) table.deleteRow(-1);
  bodies.forEach(({ row, vehicle }, place) => {
    const line = table.rows[place] ?? table.insertRow(), trip = summary?.vehicles[vehicle.id]?.travel_time;
    const leaders = (row[LEADERS] ?? []).map((leader) => header.vehicles[leader].id).join(", ");
    const mode = header.modes[row[MODE]]?.replace("_", " ") ?? "not cooperating";
    [vehicle.id, row[SPEED].toFixed(1), mode, leaders, trip ? `${trip.toFixed(1)} s` : ""].forEach((text, column) => {
      const cell = line.cells[column] ?? line.insertCell();
      if (cell.textContent !== text) cell.textContent = cell.title = text;
    });
    line.cells[0].style.color = vehicle.colour;
    line.className = row[ID] === chosen ? "chosen" : "";
    line.dataset.vehicle = row[ID];
  });
}

function showRides({ header, summary }) {
  const rides = new Map(Object.entries(summary?.rides ?? {}));
  element("ride-table").hidden = !rides.size;
  for (const { id, colour } of header.vehicles.filter((vehicle) => rides.has(vehicle.id))) {
    const { peak_jerk, effort, stops, overruled } = rides.get(id), line = element("rides").insertRow();
    for (const text of [id, peak_jerk.toFixed(1), effort.toFixed(1), stops, `${(100 * overruled).toFixed(1)} %`]) {
      line.insertCell().textContent = text;
    }
    line.cells[0].style.color = colour;
  }
}

function showWaiting({ summary }) {
  const blocked = Object.entries(summary?.blocked ?? {}).map(
    ([id, { why, at }]) => `${id} is blocked at (${at[0].toFixed(1)}, ${at[1].toFixed(1)}): ${why}`);
  const missing = Object.entries(summary?.never_appeared ?? {}).map(([id, why]) => `${id} never appeared: ${why}`);
  for (const text of [...blocked, ...missing]) element("waiting").appendChild(document.createElement("li")).textContent = text;
  element("waiting").hidden = !element("waiting").children.length;
}

function start(run) {
  showWaiting(run);
  showVerdict(run);
  showRides(run);
  const map = new MapView(element("map"), run), charts = new Charts(element("charts"), run);
  let time = 0, chosen = null, playedAt = null, bodies = [], dragged = 0;

  function show(newTime = time) {
    time = Math.min(Math.max(newTime, 0), run.end);
    bodies = bodiesAt(run, time);
    const followed = bodies.find((body) => body.row[ID] === chosen);
    if (followed) [map.x, map.y] = [followed.x, followed.y];
    const layers = Object.fromEntries(["plans", "copies", "yields"].map((name) => [name, element(`show-${name}`).checked]));
    map.draw(bodies, time, chosen, layers);
    charts.draw(time, chosen);
    showVehicles(run, bodies, chosen);
    element("scrub").value = time;
    element("clock").textContent = `${time.toFixed(1)} s`;
  }

  function play(playing) {
    if (playing && time >= run.end) time = 0;
    playedAt = playing ? performance.now() : null;
    element("play").textContent = playing ? "Pause" : "Play";
  }

  function animate() {
    if (playedAt !== null) {
      const now = performance.now();
      show(time + ((now - playedAt) / 1000) * element("rate").value);
      playedAt = now;
      if (time >= run.end) play(false);
    }
    requestAnimationFrame(animate);
  }

  const on = (id, type, action) => element(id).addEventListener(type, (event) => { action(event); show(); });
  const choose = (number) => { chosen = number === chosen ? null : number; };
  element("scrub").max = run.end;
  on("play", "click", () => play(playedAt === null));
  on("scrub", "input", (event) => { time = Number(event.target.value); });
  on("layers", "change", () => {});
  on("zoom-in", "click", () => map.zoom(1.5));
  on("zoom-out", "click", () => map.zoom(1 / 1.5));
  on("fit", "click", () => { chosen = null; map.fit(); });
  on("vehicles", "pointerdown", (event) => choose(Number(event.target.closest("tr").dataset.vehicle)));
  on("map", "wheel", (event) => { event.preventDefault(); map.zoom(Math.exp(-event.deltaY / 400), event.offsetX, event.offsetY); });
  on("map", "pointerdown", () => { dragged = 0; });
  on("map", "pointermove", (event) => {
    if (!event.buttons) return;
    dragged += Math.abs(event.movementX) + Math.abs(event.movementY);
    map.x -= event.movementX / map.scale;
    map.y += event.movementY / map.scale;
  });
  on("map", "click", (event) => {
    const [x, y] = map.toWorld(event.offsetX, event.offsetY);
    const hit = bodies.find((body) => Math.hypot(body.x - x, body.y - y) < body.vehicle.length / 2 + 4 / map.scale);
    if (dragged < 4) choose(hit?.row[ID] ?? null);
  });
  for (const type of ["pointerdown", "pointermove"]) {
    on("charts", type, (event) => { if (event.buttons) time = charts.toTime(event.offsetX); });
  }
  addEventListener("resize", () => show());
  addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -0.2, ArrowRight: 0.2 }[event.key];
    if (step) show(time + step);
    else if (event.key === " " && !event.target.matches("button, select, [type=checkbox]")) play(playedAt === null);
    else return;
    event.preventDefault();
  });
  show();
  animate();
  document.body.dataset.ready = "true";
}

loadRun().then(start, (error) => { element("title").textContent = `This report cannot be shown: ${error.message}`; });

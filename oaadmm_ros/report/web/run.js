// The recorded run, and the bodies at any time in it.
const [ID, X, Y, YAW, SPEED, MODE, STEP_MS, PRIMAL, DUAL, RHO, LEADERS, PLAN, COPIES] = Array(13).keys();

async function loadRun() {
  const run = await unpacked("run");
  run.end = Math.max(run.frames.at(-1)?.t ?? 0, 0.01);
  run.stopMode = run.header.modes.indexOf("safety_stop");
  run.contacts = run.summary?.contacts ?? run.frames.filter((frame) => frame.gap === 0);
  return run;
}

// The rows of the frame at or before a time, each with its pose carried on towards the next frame.
function bodiesAt(run, time) {
  const index = Math.max(run.frames.findLastIndex((frame) => frame.t <= time), 0);
  const frame = run.frames[index], next = run.frames[index + 1];
  if (!frame) return [];
  const share = next ? Math.max(time - frame.t, 0) / (next.t - frame.t) : 0;
  const later = new Map(next?.rows.map((row) => [row[ID], row]));
  return frame.rows.map((row) => {
    const to = later.get(row[ID]) ?? row, turn = to[YAW] - row[YAW];
    return {
      row,
      vehicle: run.header.vehicles[row[ID]],
      x: row[X] + share * (to[X] - row[X]),
      y: row[Y] + share * (to[Y] - row[Y]),
      yaw: row[YAW] + share * Math.atan2(Math.sin(turn), Math.cos(turn)),
    };
  });
}

// Moves plans on in time, since the period is neither a stage nor a step, and reads them for others.
#include <math.h>
#include <string.h>

#include "tables.h"

// Rows at `times` become those `elapsed` later. Past the end the first `running` columns go on, and the others stay.
static void shift(double* rows, const double* times, int count, int columns, int running, double elapsed) {
  double old[count * columns];
  memcpy(old, rows, sizeof(old));
  for (int row = 0, after = 1; row < count; ++row) {
    double time = times[row] + elapsed;
    while (after < count - 1 && times[after] <= time) ++after;
    double share = (time - times[after - 1]) / (times[after] - times[after - 1]);
    for (int column = 0; column < columns; ++column) {
      double first = old[(after - 1) * columns + column], second = old[after * columns + column];
      rows[row * columns + column] = first + (column < running ? share : lower(share, 1)) * (second - first);
    }
  }
}

// The knots' first column is the station, which counts from the plan's start.
void shift_plan(double* knots, double* poses, int columns, double elapsed) {
  shift(knots, KNOT_TIMES, KNOTS, columns, 1, elapsed);
  for (int knot = KNOTS - 1; knot >= 0; --knot) knots[knot * columns] -= knots[0];
  shift(poses, FORECAST_TIMES, PLAN_POINTS, Pose_size, Pose_size, elapsed);
}

// A Pull that was made `elapsed` ago, with its targets counted from the poses. It has no say past its horizon.
// What is interpolated is the force. A light stage may have a far target, which a heavy one must not take on.
void shift_pull(double* pull, const double* poses, const double* made, double elapsed) {
  memcpy(pull, made, sizeof(double[PLAN_POINTS * Pull_size]));
  for (double* row = pull; row < pull + PLAN_POINTS * Pull_size; row += Pull_size) {
    for (int axis = 0; axis < 2; ++axis) row[Pull_target + axis] *= row[Pull_weight];
  }
  if (elapsed > 0) shift(pull, FORECAST_TIMES, PLAN_POINTS, Pull_size, 0, elapsed);
  for (int stage = 0; stage < PLAN_POINTS; ++stage, pull += Pull_size, poses += Pose_size) {
    double weight = FORECAST_TIMES[stage] + elapsed > FORECAST_TIMES[PLAN_POINTS - 1] ? 0 : pull[Pull_weight];
    for (int axis = 0; axis < 2; ++axis) {
      pull[Pull_target + axis] = weight > 0 ? pull[Pull_target + axis] / weight - poses[Pose_x + axis] : 0;
    }
    pull[Pull_weight] = weight;
  }
}

// The forecast in whole grains, and then the poses. Single precision needs an origin nearby.
void plan_for_message(float* sent, const double* stations, const double* poses, double station, double x, double y,
                      double grain) {
  for (int stage = 0; stage < FORECAST_POINTS; ++stage) *sent++ = rint((stations[stage] - station) / grain) * grain;
  for (int stage = 0; stage < PLAN_POINTS; ++stage, sent += Pose_size, poses += Pose_size) {
    sent[Pose_x] = poses[Pose_x] - x;
    sent[Pose_y] = poses[Pose_y] - y;
    sent[Pose_yaw] = poses[Pose_yaw];
  }
}

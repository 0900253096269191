// The heuristic: the time from each cell to the aim for a disc as wide as the vehicle, by fast marching.
#include "route.h"

// A cell whose centre is a little too near a wall may still hold a way through. More often it does not.
#define DOUBTFUL 25.0  // times the time there
#define WAITING 3.0  // times the time, more, where a neighbour will be standing
#define STANDS 3.0  // s for which it will, at least

enum { SETTLED = 1, REACHED = 2, TAKEN = 4, IN_THE_WAY = 8, STOOD_ON = 16 };  // marks

static double middle_x(const Router* r, int cell) { return TASK(x) + (cell % (int)TASK(columns) + 0.5) * TASK(cell); }
static double middle_y(const Router* r, int cell) { return TASK(y) + (cell / (int)TASK(columns) + 0.5) * TASK(cell); }

// -1 on the grid's rim or beyond.
static int cell_at(const Router* r, double x, double y) {
  double column = (x - TASK(x)) / TASK(cell), row = (y - TASK(y)) / TASK(cell);
  bool inside = column >= 1 && row >= 1 && column < TASK(columns) - 1 && row < TASK(rows) - 1;
  return inside ? (int)row * (int)TASK(columns) + (int)column : -1;
}

static void mark_round(Router* r, const double* box, double distance, int mark) {
  double reach = hypot(box[Box_half_length], box[Box_half_width]) + distance;
  double x = box[Box_x] - TASK(x), y = box[Box_y] - TASK(y);
  int first = higher((x - reach) / TASK(cell), 0), last = lower((x + reach) / TASK(cell), TASK(columns) - 1);
  for (int row = higher((y - reach) / TASK(cell), 0); row <= lower((y + reach) / TASK(cell), TASK(rows) - 1); ++row) {
    for (int cell = row * TASK(columns) + first; cell <= row * TASK(columns) + last; ++cell) {
      if (r->marks[cell] & mark) continue;
      r->marks[cell] |= mark * (distance_to_box(box, middle_x(r, cell), middle_y(r, cell)) < distance);
      r->work += 0.5;
    }
  }
}

// The time to cross it; infinite if the disc cannot be in it.
static double crossing(const Router* r, int cell) {
  int columns = TASK(columns), column = cell % columns, row = cell / columns;
  if (r->marks[cell] & TAKEN || !column || !row || column == columns - 1 || row == TASK(rows) - 1) return INFINITY;
  double distance = wall_distance(r->walls, middle_x(r, cell), middle_y(r, cell));
  if (distance < higher(r->least_distance - M_SQRT1_2 * TASK(cell), TASK(cell) / 2)) return INFINITY;
  double slowness = distance < r->least_distance ? DOUBTFUL : slowness_at(r, distance);
  return TASK(cell) / TASK(speed) * (slowness + (r->marks[cell] & STOOD_ON ? WAITING : 0));
}

static double settled(const Router* r, int cell) { return r->marks[cell] & SETTLED ? r->times[cell] : INFINITY; }

static void reach(Router* r, int cell, double time) {
  if (r->marks[cell] & REACHED && r->times[cell] <= time) return;
  r->marks[cell] |= REACHED, r->times[cell] = time;
  push(&r->heap, time, cell);
}

static void update(Router* r, int cell) {
  double step = r->marks[cell] & SETTLED ? INFINITY : crossing(r, cell);
  if (step == INFINITY) return;
  int columns = TASK(columns);
  double a = lower(settled(r, cell - 1), settled(r, cell + 1));
  double b = lower(settled(r, cell - columns), settled(r, cell + columns));
  if (lower(a, b) == INFINITY) return;
  reach(r, cell, fabs(a - b) < step ? (a + b + sqrt(2 * step * step - (a - b) * (a - b))) / 2 : lower(a, b) + step);
}

void begin_field(Router* r) {
  double disc = lower(TASK(half_length), TASK(half_width));
  int cells = TASK(columns) * TASK(rows);
  r->least_distance = disc + lower(lower(TASK(gap), r->goal_gap - TASK(slack)), r->first_gaps[0]);
  for (int k = 0; k < r->obstacle_count; ++k) {
    const double* obstacle = r->obstacles + k * Obstacle_size;
    mark_round(r, obstacle, disc + lower(obstacle[Obstacle_gap], r->first_gaps[k + 1]) - M_SQRT1_2 * TASK(cell), TAKEN);
  }
  for (int k = 0; k < r->traffic_count; ++k) {
    const double* other = r->traffic + k * Passing_size;
    double soonest = r->start.time + hypot(other[Passing_x] - r->start.x, other[Passing_y] - r->start.y) / TASK(speed);
    if (other[Passing_first] < soonest + STANDS && other[Passing_last] > higher(soonest, other[Passing_first]) + STANDS)
      mark_round(r, other, disc + TASK(gap), STOOD_ON);
  }
  if (!r->way_count) {
    const double* goal = &TASK(goal);
    int cell = cell_at(r, goal[Pose_x], goal[Pose_y]);
    if (cell >= 0) reach(r, cell, 0);
    return;
  }
  for (int k = 0; k < r->way_count; ++k) mark_round(r, r->ways + k * Box_size, disc + TASK(gap), IN_THE_WAY);
  for (int cell = 0; cell < cells; ++cell) {
    if (!r->marks[cell] && crossing(r, cell) < DOUBTFUL * TASK(cell) / TASK(speed)) r->marks[cell] = SETTLED;
  }
  for (int cell = 0; cell < cells; ++cell) update(r, cell);
  r->work += 0.4 * cells;
}

// Returns whether it is complete.
bool spread_field(Router* r, double until) {
  int columns = TASK(columns);
  for (; r->heap.count && r->work < until; r->work += 1.5) {
    int cell = pop(&r->heap).item;
    if (r->marks[cell] & SETTLED) continue;
    r->marks[cell] |= SETTLED;
    update(r, cell - 1), update(r, cell + 1), update(r, cell - columns), update(r, cell + columns);
  }
  return !r->heap.count;
}

// A pose that is clear may lie in a doubtful cell, so the neighbours count too.
double time_to_go(const Router* r, const State* s) {
  int cell = cell_at(r, s->x + TASK(axle_distance) * cos(s->yaw), s->y + TASK(axle_distance) * sin(s->yaw));
  int columns = TASK(columns);
  if (cell < 0) return INFINITY;
  double beside = lower(lower(settled(r, cell - 1), settled(r, cell + 1)),
                        lower(settled(r, cell - columns), settled(r, cell + columns)));
  return lower(settled(r, cell), beside + 2 * TASK(cell) / TASK(speed));
}

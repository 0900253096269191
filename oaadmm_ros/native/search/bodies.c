// Where other bodies are along the road, and the gaps to keep from those that stand.
#include "search.h"

#include "../loops/parting.h"

#define CLOSE_COST 1.5  // a metre, times the square of the spare that is missing
#define KEEP_RIGHT 0.6  // m by which the left is the worse side to pass an oncoming stranger
#define ROOM_TO_REST 0.3  // m, since a stop is not exact

static double extent(const double* cell, double x, double y) {
  double along = x * cell[Cell_heading] + y * cell[Cell_heading + 1];
  double across = y * cell[Cell_heading] - x * cell[Cell_heading + 1];
  double step = x * cell[Cell_step] + y * cell[Cell_step + 1];
  return cell[Cell_half_length] * fabs(along) + cell[Cell_half_width] * fabs(across) + fabs(step) / 2;
}

static void axis_of(const double* a, const double* b, int number, double* x, double* y) {
  const double* heading = (number < 2 ? a : b) + Cell_heading;
  *x = number % 2 ? -heading[1] : heading[0];
  *y = number % 2 ? heading[0] : heading[1];
}

// The widest gap along the axes of two cells.
static double clearance(const double* a, const double* b) {
  double widest = -INFINITY, x, y;
  for (int number = 0; number < 4; ++number) {
    axis_of(a, b, number, &x, &y);
    double apart = (b[Cell_middle] - a[Cell_middle]) * x + (b[Cell_middle + 1] - a[Cell_middle + 1]) * y;
    widest = higher(widest, fabs(apart) - extent(a, x, y) - extent(b, x, y));
  }
  return widest;
}

// The shifts of the cell `own` to its left at which it touches the other. Returns whether there are any.
static bool touching_offsets(const double* own, const double* other, double* low, double* high) {
  double x, y;
  for (int number = 0; number < 4; ++number) {
    axis_of(own, other, number, &x, &y);
    double apart = (other[Cell_middle] - own[Cell_middle]) * x + (other[Cell_middle + 1] - own[Cell_middle + 1]) * y;
    double reach = extent(own, x, y) + extent(other, x, y), rate = y * own[Cell_heading] - x * own[Cell_heading + 1];
    if (fabs(rate) < 1e-6) rate = 1e-6;
    *low = higher(*low, apart / rate - reach / fabs(rate));
    *high = lower(*high, apart / rate + reach / fabs(rate));
    if (*low > *high) return false;
  }
  return true;
}

static double radius_of(const double* cell) {
  return cell[Cell_half_length] + cell[Cell_half_width] + fabs(cell[Cell_step]) + fabs(cell[Cell_step + 1]);
}

static double distance_between(const double* a, const double* b) {
  double x = b[Cell_middle] - a[Cell_middle], y = b[Cell_middle + 1] - a[Cell_middle + 1];
  return sqrt(x * x + y * y);
}

static const double* cells_of(const Search* s, int body) { return s->cells + (int)BODY(body, first) * TimedCell_size; }

static void cell_at(const Search* s, double x, double y, double cos, double sin, double spare, double* cell) {
  cell[Cell_middle] = x, cell[Cell_middle + 1] = y, cell[Cell_heading] = cos, cell[Cell_heading + 1] = sin;
  cell[Cell_half_length] = TASK(half_length) + TASK(margin) + spare;
  cell[Cell_half_width] = TASK(half_width) + TASK(margin) + spare;
  cell[Cell_step] = cell[Cell_step + 1] = 0;
}

static void cell_on_road(const Search* s, int sample, double* cell) {
  double cos = ROAD(sample, cos), sin = ROAD(sample, sin), axle = TASK(axle_distance);
  cell_at(s, ROAD(sample, x) + axle * cos, ROAD(sample, y) + axle * sin, cos, sin, 0, cell);
}

// When the vehicle would be at a place with nothing in its way.
double free_arrival(const Search* s, double place) {
  double time = s->free_time[sample_of(s, place)] - s->free_time[sample_of(s, TASK(place))];
  double missing = higher(TASK(cruise_speed) - TASK(speed), 0),
         speeding = clip(time * 2, 0, missing / TASK(acceleration));
  return time + speeding * (missing - TASK(acceleration) * speeding / 2) / TASK(cruise_speed);
}

// On a closed track a body comes by more than once. The first time counts that is not over when the vehicle can be
// there.
static Band find_band(const Search* s, int body, int sample, double radius, double longest_step) {
  double own[Cell_size];
  cell_on_road(s, sample, own);
  own[Cell_half_length] += TASK(spacing) * ROW / 2;
  double right = ROAD(sample, low) - 2 * WANTED_SPARE, left = ROAD(sample, high) + 2 * WANTED_SPARE;
  double reach = radius + radius_of(own) + higher(-right, left), soonest = free_arrival(s, sample) - 2 * HEAD_START;
  Band band = {INFINITY, -INFINITY, INFINITY, -INFINITY, 0, BODY(body, count), 0};
  for (int k = 0, count = BODY(body, count); k < count; ++k) {
    const double* cell = cells_of(s, body) + k * TimedCell_size;
    double beyond = distance_between(own, cell) - reach, low = -INFINITY, high = INFINITY;
    if (beyond > 0) k += (int)lower(beyond / longest_step, count);
    if (beyond > 0 || !touching_offsets(own, cell, &low, &high) || high < right || low > left) continue;
    if (BODY(body, kind) == MOVING && k > band.last + 4 && band.low <= band.high) {
      if (band.leaves > soonest) break;
      band = (Band){INFINITY, -INFINITY, INFINITY, -INFINITY, 0, BODY(body, count), 0};
    }
    double alignment = own[Cell_heading] * cell[Cell_heading] + own[Cell_heading + 1] * cell[Cell_heading + 1];
    if (BODY(body, kind) == ONCOMING && alignment > -0.7) continue;  // where it crosses, the passing order decides
    band.low = lower(band.low, low), band.high = higher(band.high, high), band.speed = alignment * BODY(body, speed);
    band.enters = lower(band.enters, cell[TimedCell_time]), band.leaves = cell[TimedCell_time];
    band.first = lower(band.first, k), band.last = k;
  }
  if (BODY(body, kind) == MOVING && band.speed < 0 && band.low < 0 && band.high > 0) band.high += KEEP_RIGHT;
  return band;
}

void find_bands(Search* s) {
  for (int body = 0; body < s->body_count; ++body) {
    double radius = 0, longest_step = 1e-3;
    s->first_moving += BODY(body, kind) == STANDING;
    for (int k = 0; k < BODY(body, count); ++k) {
      const double* cell = cells_of(s, body) + k * TimedCell_size;
      radius = higher(radius, radius_of(cell));
      if (k) longest_step = higher(longest_step, distance_between(cell - TimedCell_size, cell));
    }
    for (int row = 0; row < s->rows; ++row)
      *band_of(s, body, row) = find_band(s, body, row * ROW, radius, longest_step);
  }
  s->keeps_left = TASK(keeps_left);
  for (int body = s->first_moving; body < s->body_count; ++body) {
    int row = row_of(s, TASK(place));
    while (row + 1 < s->rows && band_of(s, body, row)->low > band_of(s, body, row)->high) ++row;
    const Band* band = band_of(s, body, row);
    bool leads = band->speed > 0 && band->enters < 1 && band->low < 0;
    s->keeps_left &= !(leads && band->high + LEAST_SPARE > ROAD(row * ROW, high));
  }
}

// Whether standing bodies close the road at this row, however the vehicle is turned.
bool is_wall(const Search* s, int row) {
  double own[Cell_size], disc = lower(TASK(half_length), TASK(half_width)) - s->column_width;
  int sample = row * ROW;
  cell_on_road(s, sample, own);
  for (double offset = ROAD(sample, low) - s->trespass; offset < ROAD(sample, high) + s->trespass;
       offset += s->column_width) {
    bool closed = false;
    for (int body = 0; body < s->body_count && !closed; ++body) {
      const Band* band = band_of(s, body, row);
      if (BODY(body, kind) != STANDING || offset < band->low || offset > band->high) continue;
      const double *box = &BODY(body, box), *heading = cells_of(s, body) + Cell_heading;
      double x = own[Cell_middle] - offset * ROAD(sample, sin) - box[Box_x];
      double y = own[Cell_middle + 1] + offset * ROAD(sample, cos) - box[Box_y];
      double along = fabs(x * heading[0] + y * heading[1]) - box[Box_half_length];
      double across = fabs(y * heading[0] - x * heading[1]) - box[Box_half_width];
      closed = hypot(higher(along, 0), higher(across, 0)) < disc + BODY(body, gap);
    }
    if (!closed) return false;
  }
  return true;
}

// The rule of safety/parting.py, with a little in hand.
static bool keeps_its_gap(Search* s, int body, const Node* before, const Node* n) {
  s->work += 1;
  for (double share = 1; share > 0; share -= 0.5) {
    double driven = before->driven + share * (n->driven - before->driven),
           spare = s->lenient ? -LEAST_SPARE : LEAST_SPARE;
    double gain = TASK(drift) * driven - TASK(slack) * (s->lenient ? 1.5 : 0.7);
    double x = before->x + share * (n->x - before->x), y = before->y + share * (n->y - before->y);
    double box[Box_size] = {x, y, before->yaw + share * (n->yaw - before->yaw), TASK(half_length), TASK(half_width)};
    double gap = gap_with_error(box, &BODY(body, box), 0, 0), error = BODY(body, error);
    if (gap < lower(BODY(body, gap) + spare, s->first_gaps[body] + gain)) return false;
    if (gap < error && !widens_with_any_error(s->first_box, box, &BODY(body, box), error, gain, &s->work))
      return false;
  }
  return true;
}

static double gap_to_walls(const Search* s, const Node* n, double enough) {
  return wall_gap(s->walls, n->x, n->y, n->cos, n->sin, TASK(half_length), TASK(half_width), enough);
}

// The rule of safety/walls.py. That checks more poses, so more is kept in hand.
static bool keeps_off_walls(Search* s, const Node* n) {
  double widened = s->first_wall_gap + TASK(drift) * n->driven - 0.7 * TASK(slack);
  double needed = lower(TASK(margin) + 2 * LEAST_SPARE, widened);
  s->work += 1.5;
  return gap_to_walls(s, n, needed) >= needed;
}

void note_first_gaps(Search* s, const Node* n) {
  if (s->walls.grid) s->first_wall_gap = gap_to_walls(s, n, TASK(margin) + WANTED_SPARE);
  memcpy(s->first_box, (double[]){n->x, n->y, n->yaw, TASK(half_length), TASK(half_width)}, sizeof s->first_box);
  for (int body = 0; body < s->first_moving; ++body)
    s->first_gaps[body] = gap_with_error(s->first_box, &BODY(body, box), 0, 0);
}

// Whether the step to `n` is allowed, whose cost it raises. Its cell is the one that road/cells.py would make.
bool pass_standing(Search* s, const Node* before, Node* n) {
  double own[Cell_size], swing = fabs(n->yaw - before->yaw) / 2, cos = before->cos + n->cos, sin = before->sin + n->sin;
  double norm = sqrt(cos * cos + sin * sin);
  cell_at(s, (before->x + n->x) / 2, (before->y + n->y) / 2, cos / norm, sin / norm, 0, own);
  own[Cell_half_length] += TASK(half_width) * swing, own[Cell_half_width] += TASK(half_length) * swing;
  own[Cell_step] = n->x - before->x, own[Cell_step + 1] = n->y - before->y;
  for (int body = 0; body < s->first_moving; ++body) {
    const double* cell = cells_of(s, body);
    if (distance_between(own, cell) > radius_of(own) + radius_of(cell)) continue;
    s->work += 0.15;
    double spare = clearance(own, cell), missing = clip(WANTED_SPARE - spare, 0, 2 * WANTED_SPARE);
    n->cost += CLOSE_COST * missing * missing * TASK(spacing);
    if (spare >= LEAST_SPARE || keeps_its_gap(s, body, before, n)) continue;
    if (n->move.direction > 0 || !isfinite(BODY(body, push_cost))) return false;
    n->cost += BODY(body, push_cost);
  }
  return !s->walls.grid || s->lenient || keeps_off_walls(s, n);
}

// How far the vehicle, turned as it is, reaches into a body's path.
double depth_in(Search* s, int body, const Band* band, const Node* n) {
  double own[Cell_size], depth = -INFINITY;
  cell_at(s, n->x, n->y, n->cos, n->sin, 0, own);
  for (int k = band->first; k <= band->last; k += 2)
    depth = higher(depth, -clearance(own, cells_of(s, body) + k * TimedCell_size));
  s->work += 0.05 * (band->last - band->first);
  return depth;
}

bool is_clear_of_ways(const Search* s, const Node* n, double spare) {
  double own[Cell_size];
  cell_at(s, n->x, n->y, n->cos, n->sin, spare, own);
  own[Cell_half_length] += ROOM_TO_REST;
  for (int body = 0; body < s->body_count; ++body) {
    for (int k = 0; BODY(body, kind) == TO_CLEAR && k < BODY(body, count); ++k) {
      const double* cell = cells_of(s, body) + k * TimedCell_size;
      double beyond = distance_between(own, cell) - radius_of(own) - radius_of(cell);
      if (beyond > 0)
        k += (int)lower(beyond / (2 * (fabs(cell[Cell_step]) + fabs(cell[Cell_step + 1])) + TASK(spacing)),
                        BODY(body, count));
      else if (clearance(own, cell) < 0) return false;
    }
  }
  return true;
}

// The cost to go from each offset beside each row of the road, for a vehicle that could shift sideways as it drives.
#include "search.h"

enum { WIDEST_SHIFT = 5 };  // columns in one row
#define SHIFT_COST 0.12  // times the square of the slope and the gentlest level's length, a metre

static double offset_of(const Search* s, int column) { return s->lowest + column * s->column_width; }

static void costs_across(const Search* s, int row, float* costs) {
  int sample = row * ROW;
  double time = free_arrival(s, sample);
  double low = ROAD(sample, low) - s->trespass - s->column_width,
         high = ROAD(sample, high) + s->trespass + s->column_width;
  for (int column = 0; column < COLUMNS; ++column) {
    double offset = offset_of(s, column);
    costs[column] = offset < low || offset > high ? 10 : offset_cost(s, sample, offset, time) / TASK(cruise_speed);
  }
  for (int body = 0; body < s->body_count; ++body) {
    const Band* band = band_of(s, body, row);
    for (int column = 0; column < COLUMNS && band->low <= band->high; ++column)
      costs[column] += overlap_cost(s, body, row, offset_of(s, column), 0);
  }
}

static bool may_rest_at(const Search* s, int row, double offset) {
  if (offset < ROAD(row * ROW, low) - s->trespass || offset > ROAD(row * ROW, high) + s->trespass) return false;
  if (isfinite(TASK(rest_before))) return row * ROW <= TASK(rest_before) && fabs(offset) <= s->column_width;
  for (int body = 0; body < s->body_count; ++body) {
    const Band* band = band_of(s, body, row);
    bool touches = offset > band->low && offset < band->high;
    if (touches && (BODY(body, kind) == TO_CLEAR || (BODY(body, kind) == STANDING && !isfinite(BODY(body, push_cost)))))
      return false;
  }
  return true;
}

// Lowers each row's costs to those of driving on to the next one in this direction.
static void sweep(Search* s, int direction) {
  double length = ROW * TASK(spacing), gentlest = lower(s->lengths[0], length_for(s, TASK(speed) + 2));
  float costs[COLUMNS], shifts[WIDEST_SHIFT + 1];
  for (int k = 0; k <= WIDEST_SHIFT; ++k) shifts[k] = SHIFT_COST * gentlest * pow(k * s->column_width, 2) / length;
  int last = wants_to_rest(s) ? s->rows - 1 : row_of(s, s->horizon);
  for (int row = direction > 0 ? last - 1 : 1; row >= 0 && row <= last; row -= direction) {
    float *here = s->to_go + row * COLUMNS, *next = here + direction * COLUMNS;
    double time = direction > 0 ? length / ROAD(row * ROW, speed) : length / TASK(back_speed) + length * BACKING_COST;
    costs_across(s, row, costs);
    for (int column = 0; column < COLUMNS; ++column) {
      float least = next[column];
      for (int k = 1; k <= WIDEST_SHIFT; ++k) {
        if (column >= k) least = lower(least, next[column - k] + shifts[k]);
        if (column + k < COLUMNS) least = lower(least, next[column + k] + shifts[k]);
      }
      here[column] = lower(here[column], least + time + costs[column] * length);
    }
  }
}

void fill_heuristic(Search* s) {
  for (int row = 0; row < s->rows; ++row) {
    for (int column = 0; column < COLUMNS; ++column) {
      double offset = offset_of(s, column);
      if (wants_to_rest(s)) s->to_go[row * COLUMNS + column] = may_rest_at(s, row, offset) ? 0 : NO_WAY;
      else s->to_go[row * COLUMNS + column] = row >= row_of(s, s->horizon) ? TASK(miss_cost) * fabs(offset) : NO_WAY;
    }
  }
  sweep(s, 1);
  if (TASK(back_speed)) sweep(s, -1);
  if (TASK(back_speed) && wants_to_rest(s)) sweep(s, 1);
}

double cost_to_go(const Search* s, const Node* n) {
  // The vehicle cannot straighten at once.
  double settling =
      n->move.direction * 0.5 * (n->move.aim == TO_CURVATURE ? 1 / TASK(lock) : s->lengths[n->move.level]);
  double offset = centre_offset(s, n) + settling * n->across * (n->move.aim == TO_CURVATURE ? fabs(n->askew) : 1);
  double across = clip((offset - s->lowest) / s->column_width, 0, COLUMNS - 1.001),
         along = clip(n->place / ROW, 0, s->rows - 1.001);
  const float* corner = s->to_go + (int)along * COLUMNS + (int)across;
  double share = across - (int)across, near = corner[0] + share * (corner[1] - corner[0]);
  double far = corner[COLUMNS] + share * (corner[COLUMNS + 1] - corner[COLUMNS]);
  double cost = higher(near, far) < NO_WAY / 1e3 ? near + (along - (int)along) * (far - near) : lower(near, far);
  double usual = ROAD(sample_of(s, n->place), speed),
         missing = n->move.direction < 0 ? usual : higher(usual - n->speed, 0);
  double turning = higher(fabs(n->askew) - 0.6, 0) / TASK(lock);
  return cost + turning + (wants_to_rest(s) ? 0 : missing * missing / (2 * TASK(acceleration) * usual));
}

// The offsets that are worth steering for.
#include "search.h"

static int add_target(double* targets, int count, double target) {
  for (int k = 0; k < count; ++k)
    if (fabs(targets[k] - target) < 0.12) return count;
  if (count < MAX_TARGETS) targets[count++] = target;
  return count;
}

// Offsets in a Move count from where the lanes were at the start of the route.
static double nearest_lane(const Search* s, int sample, double offset) {
  double width = ROAD(sample, lane_width), middle = ROAD(sample, lane_middle);
  return ROAD(sample, shift) + middle + width * rint((offset - middle) / width);
}

// The offsets that just clear the bodies which come next, on either side.
int find_targets(const Search* s, const Node* n, int direction, double* targets) {
  int count = n->move.aim == TO_OFFSET ? add_target(targets, 0, n->move.target) : 0, first = row_of(s, n->place);
  int rows = (6 * length_for(s, n->speed + 2) + 2 * TASK(half_length)) / (ROW * TASK(spacing));
  for (int pass = 0; pass < 2; ++pass) {
    for (int body = 0; body < s->body_count; ++body) {
      double low = INFINITY, high = -INFINITY, right = -INFINITY, left = INFINITY;
      bool matters = false;
      for (int k = 0, row = first; k < rows && row >= 0 && row < s->rows; ++k, row += direction) {
        const Band* band = band_of(s, body, row);
        if (band->low > band->high) continue;
        double shift = ROAD(row * ROW, shift);
        low = lower(low, band->low + shift), high = higher(high, band->high + shift);
        right = higher(right, ROAD(row * ROW, low) + shift), left = lower(left, ROAD(row * ROW, high) + shift);
        matters |= band->low - WANTED_SPARE < higher(n->offset, 0) && band->high + WANTED_SPARE > lower(n->offset, 0);
      }
      // First those in the way of the vehicle or of its route.
      if (low > high || matters == pass) continue;
      int here = sample_of(s, n->place);
      if (ROAD(here, lane_width) && pass == 0) {
        // A whole lane further, where there is one, unless a small shift in the present lane will do.
        double width = ROAD(here, lane_width), own = nearest_lane(s, here, 0);
        double on_right = own + width * floor((low - own) / width), on_left = own + width * ceil((high - own) / width);
        if (on_right > right && low < own - WANTED_SPARE) low = on_right + WANTED_SPARE;
        if (on_left < left && high > own + WANTED_SPARE) high = on_left - WANTED_SPARE;
      }
      bool shares = BODY(body, kind) == ONCOMING;
      if (shares ? BODY(body, side) > 0 : low > right)
        count = add_target(targets, count, higher(low - WANTED_SPARE, right));
      if (shares ? BODY(body, side) < 0 : high < left)
        count = add_target(targets, count, lower(high + WANTED_SPARE, left));
      if (pass == 0 && BODY(body, kind) == STANDING) {
        if (low - WANTED_SPARE > right) count = add_target(targets, count, low - 2 * LEAST_SPARE);
        if (high + WANTED_SPARE < left) count = add_target(targets, count, high + 2 * LEAST_SPARE);
      }
    }
    // Keeping to the present lane puts off a change of lane.
    int here = sample_of(s, n->place), soon = sample_of(s, n->place + rows);
    if (pass == 0 && ROAD(here, shift) != ROAD(soon, shift))
      count = add_target(targets, count, nearest_lane(s, here, n->offset));
  }
  return count;
}

// What safety/parting.py asks of a body that moves within the margins of one that stands. Needs tables.h.
#include <stdbool.h>
#include <string.h>

void separation_rows(int count, const double* box_pairs, double* separations);

static inline double gap_with_error(const double* box, const double* standing, double x, double y) {
  double pair[BoxPair_size], found[Separation_size];
  memcpy(pair + BoxPair_first, box, sizeof(double[Box_size]));
  memcpy(pair + BoxPair_second, standing, sizeof(double[Box_size]));
  pair[BoxPair_second + Box_x] += x, pair[BoxPair_second + Box_y] += y;
  separation_rows(1, pair, found);
  return found[Separation_gap];
}

// Whether the gap grows by `gain` between two boxes of the mover, wherever within `error` the other truly stands.
static inline bool widens_with_any_error(const double* from, const double* to, const double* standing, double error,
                                         double gain, double* work) {
  for (int point = 0; point < RIM_POINTS; ++point) {
    double angle = 2 * M_PI * point / RIM_POINTS, x = error * cos(angle), y = error * sin(angle);
    double first = gap_with_error(from, standing, x, y);
    *work += 1;
    if (first >= 0 && gap_with_error(to, standing, x, y) < first + gain) return false;
  }
  return true;
}

// Searches in rising tables.
#include "layouts.h"

static inline double lower(double a, double b) { return a < b ? a : b; }
static inline double higher(double a, double b) { return a > b ? a : b; }

// As Python's bisect_right.
static inline int bisect(const double* values, int count, double value) {
  int low = 0, high = count;
  while (low < high) {
    int middle = (low + high) / 2;
    if (value < values[middle]) high = middle;
    else low = middle + 1;
  }
  return low;
}

// As NumPy's interp.
static inline double interp(double x, const double* xs, const double* ys, int count) {
  int after = bisect(xs, count, x), before = after - 1;
  if (after == 0) return ys[0];
  if (after == count) return ys[before];
  return ys[before] + (ys[after] - ys[before]) / (xs[after] - xs[before]) * (x - xs[before]);
}

static inline double at_time(const double* on_stages, double time) {
  return interp(time, FORECAST_TIMES, on_stages, FORECAST_POINTS);
}

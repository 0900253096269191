// Searches along paths, for road/zones.py and agent/optimiser/trajectory.py.
#include <math.h>
#include <string.h>

#include "tables.h"

void swept_overlap_rows(int count, const double* cell_pairs, double* spans);

static void to_stations(double* span, const double* stations, int cell, double overhang) {
  double step = stations[cell + 1] - stations[cell], behind = cell == 0 && span[0] <= 0 ? overhang : 0;
  span[0] = span[0] * step + stations[cell] - behind;
  span[1] = span[1] * step + stations[cell];
}

// Writes a Touch for each pair of cells that touch, as far as there is room, and returns how many there are.
// Only cells whose middles are within `reach` can. The other path's middles are at most `longest_step` apart.
int touching_cells(double* touches, int room, const double* cells, const double* stations, int count, double overhang,
                   const double* other_cells, const double* other_stations, int other_count, double other_overhang,
                   double reach, double longest_step) {
  int found = 0;
  double pair[CellPair_size], touch[Touch_size];
  const double *own = pair + CellPair_own, *other = pair + CellPair_other;
  for (int i = 0; i < count; ++i) {
    memcpy(pair + CellPair_own, cells + i * Cell_size, sizeof(double[Cell_size]));
    for (int j = 0; j < other_count; ++j) {
      const double* middle = other_cells + j * Cell_size + Cell_middle;
      double x = middle[0] - own[Cell_middle], y = middle[1] - own[Cell_middle + 1];
      double beyond = sqrt(x * x + y * y) - reach;
      if (!(beyond < 0)) {
        j += (int)higher(lower(beyond / longest_step - 1, other_count), 0);
        continue;
      }
      memcpy(pair + CellPair_other, other_cells + j * Cell_size, sizeof(double[Cell_size]));
      swept_overlap_rows(1, pair, touch);
      if (!(touch[Touch_own_start] <= touch[Touch_own_end] && touch[Touch_other_start] <= touch[Touch_other_end]))
        continue;
      to_stations(touch + Touch_own_start, stations, i, overhang);
      to_stations(touch + Touch_other_start, other_stations, j, other_overhang);
      touch[Touch_own_cell] = i;
      touch[Touch_other_cell] = j;
      touch[Touch_alignment] = own[Cell_heading] * other[Cell_heading] + own[Cell_heading + 1] * other[Cell_heading + 1];
      if (found < room) memcpy(touches + found * Touch_size, touch, sizeof(touch));
      ++found;
    }
  }
  return found;
}

// Of `count` holds and as many releases after them, keeps the pairs that no other implies. They rise in both, and
// take the first places of each half. Returns how many there are.
int cover(double* holds, int count) {
  double* releases = holds + count;
  int kept = 0;
  for (int next = 0; next < count; ++next) {
    double hold = holds[next], release = releases[next];
    int after = bisect(holds, kept, hold);
    if (after && releases[after - 1] >= release) continue;
    int place = after - (after && holds[after - 1] == hold);
    while (after < kept && releases[after] <= release) ++after;
    memmove(holds + place + 1, holds + after, (kept - after) * sizeof(double));
    memmove(releases + place + 1, releases + after, (kept - after) * sizeof(double));
    holds[place] = hold;
    releases[place] = release;
    kept += place + 1 - after;
  }
  return kept;
}

// For `count` rising or nearly rising stations, `stride` apart and counted from `start`, the Segment that each lies on.
void segments_at(double* found, const double* stations, int stride, int count, double start, const double* segments,
                 int segment_count, int near) {
  for (int k = 0; k < count; ++k) {
    double station = start + stations[k * stride];
    while (near + 1 < segment_count && segments[(near + 1) * Segment_size + Segment_start] < station) ++near;
    while (near > 0 && segments[near * Segment_size + Segment_start] >= station) --near;
    memcpy(found + k * Segment_size, segments + near * Segment_size, sizeof(double[Segment_size]));
  }
}

// A* leaves a way that wiggles. Ever shorter stretches of it are replaced by shots, wherever that is cheaper.
#include "route.h"

enum { SHORTEST_SPAN = 6, SHOTS = 3, ROUNDS = 2 };
#define WORTH 0.01

// Brings the costs up to date from the move `first` on, and returns that of the whole way.
static double reckon(Router* r, State* way, int first, int count) {
  for (int k = first; k < count; ++k) {
    State s = way[k - 1];
    take_piece(r, &s, (Piece){way[k].length, way[k].turn});
    way[k].cost = s.cost + way[k].price, way[k].run = s.run, way[k].driven = s.driven, way[k].time = s.time;
  }
  r->work += 0.15 * (count - first);
  return way[count - 1].cost + end_cost(way + count - 1);
}

static void try_stretch(Router* r, int first, int last) {
  State *way = r->way, end = last == r->count - 1 && !r->way_count ? r->goal : way[last];
  int rest = r->count - 1 - last;
  double present = way[r->count - 1].cost + end_cost(way + r->count - 1);
  double most = rest ? way[last + 1].cost - way[last + 1].price : present;
  Shot shots[SHOTS];
  for (int k = 0, count = find_shots(r, way + first, &end, (Piece){0}, most - WORTH, shots, SHOTS); k < count; ++k) {
    State s = r->trial[0] = way[first];
    int moves = drive_shot(r, &s, shots + k, most, r->trial + 1, MAX_MOVES - 1 - first - rest);
    if (moves < 0) continue;
    memcpy(r->trial + 1 + moves, way + last + 1, rest * sizeof(State));
    if (reckon(r, r->trial, 1 + moves, 1 + moves + rest) > present - WORTH) continue;
    memcpy(way + first, r->trial, (1 + moves + rest) * sizeof(State));
    r->count = first + 1 + moves + rest;
    return;
  }
}

// Returns whether it is done.
bool shorten(Router* r, double until) {
  while (r->work < until) {
    if (r->from < r->count - 2) {
      int last = lower(r->from + r->span, r->count - 1), is_final = last == r->count - 1;
      try_stretch(r, r->from, last);
      r->from += is_final && r->span >= r->count ? r->count : higher(r->span / 4, 2);
    } else if (r->span > SHORTEST_SPAN) {
      r->from = 0, r->span = r->span * 2 / 3;
    } else if (++r->rounds < ROUNDS) {
      r->from = 0, r->span = r->count;
    } else {
      return true;
    }
  }
  return false;
}

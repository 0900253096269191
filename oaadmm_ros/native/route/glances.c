// Alongside a wall or a body, a tight turn swings an end of the vehicle into it. A glance is an arc that is gentle
// enough not to, and so long that a tight turn has room after it.
#include "route.h"

#define GENTLEST (1 / 64.0)  // of the tightest curvature

static bool is_open(Router* r, const State* end, Piece piece, bool arriving) {
  State s = arriving ? before_piece(end, piece) : *end;
  return drive(r, &s, piece, INFINITY, NULL, MAX_MOVES) >= 0;
}

// Those that leave this end of the way, or arrive at it; none in a gear in which it can turn tightly. Returns how many.
int find_glances(Router* r, const State* end, bool arriving, Piece* glances) {
  int count = 0;
  for (int gear = FORWARDS; gear >= (TASK(back_speed) ? BACKWARDS : FORWARDS); gear -= 2) {
    double overhang = higher(TASK(half_length) + (arriving ? gear : -gear) * TASK(axle_distance), STRIDE);
    int open = 0;
    for (double share = 1; share >= GENTLEST && !open; share /= 2) {
      for (int side = -1; side <= 1; side += 2) {
        double length = overhang * (1 + 1 / sqrt(share));
        Piece piece = {gear * length, side * length * share / TASK(tight_radius)};
        if (!is_open(r, end, piece, arriving)) continue;
        ++open;
        if (share < 1) glances[count++] = piece;
      }
    }
  }
  return count;
}

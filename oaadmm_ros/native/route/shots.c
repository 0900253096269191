// The ways from a pose to a pose that are a turn, a straight and a turn. Each of the three may be in either gear, and
// a turn may be on the spot.
#include "route.h"

#define NO_TURN 1e-3  // rad
#define NO_LENGTH 1e-3  // m

// The ways to turn by an angle on a circle whose centre is `radius` to the left. Returns their number.
static int turns_by(const Router* r, double radius, double angle, Piece* turns) {
  angle = isnan(angle) ? 0 : wrapped(angle);
  if (fabs(angle) < NO_TURN) angle = 0;
  int count = 0;
  for (int other = 0; other <= (radius && angle); ++other, angle -= copysign(2 * M_PI, angle)) {
    if (angle * radius >= 0 || TASK(back_speed)) turns[count++] = (Piece){angle * radius, angle};
  }
  return count;
}

static double open_cost(const Router* r, State s, const Shot* shot) {
  for (int k = 0; k < SHOT_PIECES; ++k) {
    if (!shot->pieces[k].length && !shot->pieces[k].turn) continue;
    take_piece(r, &s, shot->pieces[k]);
    s.cost += plain_cost(r, shot->pieces[k]);
  }
  return s.cost;
}

static int rank(Shot shot, Shot* best, int count, int wanted) {
  int place = count;
  while (place && best[place - 1].cost > shot.cost) --place;
  if (place == wanted || (place && shot.cost - best[place - 1].cost < 1e-4)) return count;
  memmove(best + place + 1, best + place, ((int)lower(count, wanted - 1) - place) * sizeof(Shot));
  best[place] = shot;
  return lower(count + 1, wanted);
}

// The cheapest that end with `arrival`, were nothing in the way. Returns how many there are under the cost `most`.
int find_shots(Router* r, const State* from, const State* end, Piece arrival, double most, Shot* best, int wanted) {
  State approach = arrival.length ? before_piece(end, arrival) : *end, *to = &approach;
  double radii[] = {0, TASK(tight_radius), -TASK(tight_radius), TASK(wide_radius), -TASK(wide_radius)};
  bool any_yaw = isnan(to->yaw);
  double left[] = {-sin(from->yaw), cos(from->yaw), any_yaw ? 0 : -sin(to->yaw), any_yaw ? 0 : cos(to->yaw)};
  int count = 0;
  for (int i = !TASK(spins); i < 5; ++i) {
    for (int j = !(TASK(spins) || any_yaw); j < (any_yaw ? 1 : 5); ++j) {
      double a = radii[i], b = radii[j];
      double x = to->x + b * left[2] - from->x - a * left[0], y = to->y + b * left[3] - from->y - a * left[1];
      double square = x * x + y * y - (b - a) * (b - a);
      for (int gear = FORWARDS; square >= 0 && gear >= (TASK(back_speed) ? BACKWARDS : FORWARDS); gear -= 2) {
        double length = gear * sqrt(square), heading = atan2(y, x) - atan2(b - a, length);
        if (fabs(length) < NO_LENGTH) length = 0, heading = a == b ? from->yaw : heading;
        if (any_yaw) length -= TASK(axle_distance);  // it is the centre that has to get there
        if (length < -NO_LENGTH && !TASK(back_speed)) continue;
        if (fabs(length) < NO_LENGTH) length = 0;
        Piece first[2], last[2];
        int firsts = turns_by(r, a, heading - from->yaw, first), lasts = turns_by(r, b, to->yaw - heading, last);
        for (int k = 0; k < firsts * lasts; ++k) {
          Shot shot = {{first[k / lasts], {length, 0}, last[k % lasts], arrival}};
          if ((shot.cost = open_cost(r, *from, &shot)) < most) count = rank(shot, best, count, wanted);
        }
        r->work += 1 + 0.6 * firsts * lasts;
      }
    }
  }
  return count;
}

// As `drive`.
int drive_shot(Router* r, State* s, const Shot* shot, double most, State* record, int room) {
  int count = 0;
  for (int k = 0; k < SHOT_PIECES; ++k) {
    int moves = drive(r, s, shot->pieces[k], most, record ? record + count : NULL, room - count);
    if (moves < 0) return -1;
    count += moves;
  }
  return count;
}

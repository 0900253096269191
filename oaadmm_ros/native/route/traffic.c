// The time that a route is expected to lose to the neighbours, who are at given places at about given times.
#include "route.h"

// The cost of a second in another's way: for following it, and on top of that for crossing it. Head-on is four crossings.
#define FOLLOWING_COST 0.15
#define CROSSING_COST 0.55
#define LONGEST_WAIT 6.0  // s; for one that stands longer, the vehicle would plan another route
#define UNSURE 0.7  // s by which the times may be off at once
#define UNSURE_GROWTH 0.1  // and more for each second ahead
#define FORESIGHT 20.0  // s ahead, where a meeting counts half
#define LEAST_GAP 0.15  // m beyond both margins, since zones are found between cells that are larger than the bodies
#define FADE 0.4  // m beyond that, over which the cost fades out

// The widest gap along any of the four sides' directions.
static double separation(const Router* r, const double* other, double x, double y, double cos, double sin) {
  double along = fabs(cos * other[Passing_cos] + sin * other[Passing_sin]);
  double across = fabs(cos * other[Passing_sin] - sin * other[Passing_cos]);
  double length = TASK(half_length), width = TASK(half_width);
  double its_length = other[Passing_half_length], its_width = other[Passing_half_width];
  double ahead = fabs(x * cos + y * sin) - length - its_length * along - its_width * across;
  double beside = fabs(y * cos - x * sin) - width - its_length * across - its_width * along;
  double its_ahead = fabs(x * other[Passing_cos] + y * other[Passing_sin]) - its_length - length * along - width * across;
  double its_beside = fabs(y * other[Passing_cos] - x * other[Passing_sin]) - its_width - length * across - width * along;
  return higher(higher(ahead, beside), higher(its_ahead, its_beside));
}

static double cost_of_meeting(const Router* r, const double* other, double time, double alignment) {
  double passing = (2 * (TASK(half_length) + other[Passing_half_length]) + 1) / TASK(speed);
  double apart = higher(higher(other[Passing_first] - time, time - other[Passing_last]), 0);
  double chance = higher(1 - apart / (passing + UNSURE + UNSURE_GROWTH * time), 0);
  double moving = (FOLLOWING_COST + CROSSING_COST * (1 - alignment) * (1 - alignment)) / (1 + time / FORESIGHT);
  double wait = lower(other[Passing_last] - higher(time, other[Passing_first]), LONGEST_WAIT);
  return chance * higher(moving, wait / passing);
}

// Of a second at this place and time.
double traffic_cost(Router* r, const State* s) {
  if (!r->traffic_count) return 0;
  double ahead_x = cos(s->yaw), ahead_y = sin(s->yaw), travel = s->gear == SPINNING ? 0 : s->gear;
  double x = s->x + TASK(axle_distance) * ahead_x, y = s->y + TASK(axle_distance) * ahead_y;
  double enough = TASK(margin) + LEAST_GAP + FADE, own_reach = hypot(TASK(half_length), TASK(half_width)) + enough, sum = 0;
  for (int k = 0; k < r->traffic_count;) {
    const double* other = r->traffic + k * Passing_size;
    double reach = own_reach + other[Passing_half_length] + other[Passing_half_width], worst = 0;
    int end = k + 1 + other[Passing_rows_after];
    for (; k < end; ++k, r->work += 0.05) {
      other = r->traffic + k * Passing_size;
      double dx = other[Passing_x] - x, dy = other[Passing_y] - y, beyond = sqrt(dx * dx + dy * dy) - reach;
      if (beyond > 0) {
        k += lower(beyond / other[Passing_spacing], end - 1 - k);
        continue;
      }
      double touch = lower((enough - separation(r, other, dx, dy, ahead_x, ahead_y)) / FADE, 1);
      double alignment = travel * (ahead_x * other[Passing_cos] + ahead_y * other[Passing_sin]);
      if (touch > 0) worst = higher(worst, touch * cost_of_meeting(r, other, s->time, alignment));
      r->work += 0.1;
    }
    sum += worst;
  }
  return sum;
}

// What some moves cost, of which the first has only the start.
int route_cost(double* cost, const double* task, const double* grid, const float* distances, const double* traffic,
               int traffic_count, const double* moves, int count) {
  Router router = {task, .walls = {grid, distances}, .traffic = traffic, .traffic_count = traffic_count}, *r = &router;
  State s = start_of(r);
  for (const double* move = moves + Move_size; --count > 0; move += Move_size) {
    Piece piece = {move[Move_length], move[Move_turn]};
    take_piece(r, &s, piece);
    s.x = move[Move_x], s.y = move[Move_y], s.yaw = move[Move_yaw];
    s.cost += price_of(r, &s, plain_cost(r, piece));
  }
  *cost = s.cost + end_cost(&s);
  return 0;
}

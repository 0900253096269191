// What moving bodies cost: in time spent waiting for them, or in the risk of being run into.
#include "search.h"

#define OVERLAP_COST 2.0  // a metre, for each metre of overlap with an oncoming neighbour's path
#define FIRST_STRETCH 5.0  // times that
#define CLOSE_BY 6.0  // half lengths, for which that holds
#define MEETING_COST 3.0  // a metre on which a moving body would run into the vehicle
#define ITS_BRAKING 6.0  // m/s² of a body that it follows
enum { OUTSIDE = -1, BEHIND_IT = -2, FOLLOWED = -3 };  // a Node's `wait`, unless the vehicle is ahead in that band

static double headway(const Search* s, double speed, double leader) {
  double credit = clip(leader, 0, speed) / (2 * ITS_BRAKING);
  return TASK(reaction) + 0.3 + higher(speed / (2 * TASK(braking)) - credit, 0);
}

static double head_start(const Search* s, const Band* band) {
  return HEAD_START * (s->lenient ? 0.75 : 1) + higher(band->speed, 0) / (2 * TASK(braking));
}

static double cost_of_depth(const Search* s, double depth) {
  depth += s->lenient ? 0 : LEAST_SPARE;
  return depth > 0 ? OVERLAP_COST * (depth + 0.25) : 0;
}

// A metre's cost at this offset. Except for an oncoming neighbour, it is only a guess for the heuristic.
double overlap_cost(const Search* s, int body, int row, double offset, double swing) {
  const Band* band = band_of(s, body, row);
  if (band->low > band->high || BODY(body, kind) == TO_CLEAR) return 0;
  double from_right = offset + swing - band->low, from_left = band->high - offset + swing;
  if (BODY(body, kind) == ONCOMING) return cost_of_depth(s, BODY(body, side) > 0 ? from_right : from_left);
  if (lower(from_right, from_left) < s->column_width / 2) return 0;
  if (BODY(body, kind) == STANDING) return isfinite(BODY(body, push_cost)) ? 1 : MEETING_COST;
  if (s->nodes->wait[body - s->first_moving] == FOLLOWED) return 0;
  double time = free_arrival(s, row * ROW), own = TASK(cruise_speed);
  bool meets = time > band->enters - head_start(s, band) && time < band->leaves + headway(s, own, band->speed);
  return meets ? 2 / own : 0;
}

static void hold_up(const Search* s, Node* n, double delay, double least_speed) {
  double lost = delay;  // those that follow it lose as much
  for (int k = 0; k < MAX_MOVING; ++k) lost += delay * (n->wait[k] == FOLLOWED);
  n->time += delay, n->cost += lost, n->trouble += lost;
  n->speed = lower(n->speed, higher(n->speed - 3 * TASK(gentle_braking) * delay, higher(least_speed, 0)));
  for (int k = 0; k < MAX_MOVING; ++k)
    if (n->wait[k] >= 0) n->wait[k] = higher(n->wait[k] - delay, 0);
}

// The vehicle drives as fast as it may. So it passes ahead of a body, or is held up until that has gone by.
static void meet(const Search* s, Node* n, const Band* band, float* wait, double distance) {
  double delay = band->leaves + headway(s, n->speed, band->speed) - n->time;
  // Keeping clear is the duty of one that comes from behind, unless the vehicle is only just cutting in.
  bool in_line = fabs(centre_offset(s, n) - (band->low + band->high) / 2) < (band->high - band->low) / 4;
  if (!distance && in_line && band->speed > 0 && band->enters > 0) *wait = FOLLOWED;
  if (*wait == FOLLOWED) return;
  if (*wait == OUTSIDE) {
    double stop = TASK(speed) * (TASK(reaction) + TASK(speed) / (2 * TASK(gentle_braking)));
    *wait = band->speed > 0 && n->time >= band->leaves ? BEHIND_IT : n->driven > stop ? higher(delay, 0) : INFINITY;
  }
  if (delay <= 0) {
    *wait = BEHIND_IT;
  } else if (*wait == BEHIND_IT) {
    hold_up(s, n, delay, band->speed);
  } else if (n->time > band->enters - head_start(s, band)) {
    if (isfinite(*wait)) hold_up(s, n, higher(*wait, delay), band->speed), *wait = BEHIND_IT;
    else n->cost += MEETING_COST * distance, n->trouble += MEETING_COST * distance;
  }
}

// Two that stand close in front of each other can only go on if their paths part somewhere between them.
// So at a crawl the overlap is found exactly, and the first stretch of it counts most.
static double oncoming_cost(Search* s, int body, int row, const Node* n, double offset, double swing) {
  const Band* band = band_of(s, body, row);
  double cost = overlap_cost(s, body, row, offset, swing), middle = (band->low + band->high) / 2;
  if (!cost || TASK(speed) > WALKING || n->parted || n->driven > CLOSE_BY * TASK(half_length)) return cost;
  bool on_its_side = BODY(body, side) * (offset - middle) < WANTED_SPARE;
  return FIRST_STRETCH * (on_its_side ? lower(cost, cost_of_depth(s, depth_in(s, body, band, n))) : cost);
}

// After a step of this distance to `n`; 0 at the start.
void meet_traffic(Search* s, Node* n, double distance) {
  int row = row_of(s, n->place);
  double offset = centre_offset(s, n), swing = TASK(half_length) * fabs(n->across), overlap = 0;
  for (int body = s->first_moving; body < s->body_count; ++body) {
    if (BODY(body, kind) == ONCOMING) {
      overlap += oncoming_cost(s, body, row, n, offset, swing);
    } else if (BODY(body, kind) == MOVING) {
      const Band* band = band_of(s, body, row);
      float* wait = n->wait + body - s->first_moving;
      bool inside = offset + swing > band->low && offset - swing < band->high;
      if (!inside || !distance) *wait = OUTSIDE;
      if (inside) meet(s, n, band, wait, distance);
    }
  }
  n->cost += overlap * distance, n->trouble += overlap * distance, n->parted |= !overlap;
}

bool is_alongside(const Search* s, const Node* n) {
  for (int body = 0; body < s->body_count; ++body) {
    const Band* band = band_of(s, body, row_of(s, n->place));
    bool now = body < s->first_moving || (n->time > band->enters && n->time < band->leaves);
    if (band->low <= band->high && now) return true;
  }
  return false;
}

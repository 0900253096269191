// Driving a piece of a route: where that leads, what it costs, and whether it keeps clear of everything.
#include "route.h"

#include "../loops/parting.h"

#define CLOSE_COST 1.5  // times the time, right beside a wall; it fades out over a body's width
#define LEFT_COST 0.4  // the same where no vehicle could pass on the left
#define BACKING 1.3  // times the time in reverse
#define TURNING_COST 0.15  // a radian
#define STEERING_COST 0.25  // for turning the wheels from straight to the lock
#define SWERVE_COST 2.0  // more, for turning them from one side far to the other without a straight between
#define SPIN_COST 1.5
#define MOVING_OFF 0.7  // the share of a leg's cost that is lost at its start
#define SHORT_LEG 1.2  // m; the errors of a stop weigh too much on less
#define SHORT_LEG_COST 3.0
#define SPIN_STRIDE 0.1  // rad between the poses that are checked
#define NEAR 0.3  // m of spare under which the middle of a move is checked too

State at_axle(const Router* r, const double* pose) {
  double yaw = pose[Pose_yaw], back = isnan(yaw) ? 0 : TASK(axle_distance), towards = isnan(yaw) ? 0 : yaw;
  return (State){pose[Pose_x] - back * cos(towards), pose[Pose_y] - back * sin(towards), yaw};
}

State start_of(const Router* r) {
  State s = at_axle(r, &TASK(start));
  s.time = TASK(time);
  if (TASK(rolling)) s.gear = FORWARDS, s.curvature = TASK(curvature), s.run = 1e3;
  return s;
}

double distance_to_box(const double* box, double x, double y) {
  double along = cos(box[Box_yaw]), across = sin(box[Box_yaw]);
  x -= box[Box_x], y -= box[Box_y];
  return hypot(higher(fabs(x * along + y * across) - box[Box_half_length], 0),
               higher(fabs(y * along - x * across) - box[Box_half_width], 0));
}

static void place_body(const Router* r, const State* at, double* box) {
  double x = at->x + TASK(axle_distance) * cos(at->yaw), y = at->y + TASK(axle_distance) * sin(at->yaw);
  memcpy(box, (double[]){x, y, at->yaw, TASK(half_length), TASK(half_width)}, sizeof(double[Box_size]));
}

double box_gap(Router* r, const State* at, const double* box, double enough) {
  double reach = TASK(axle_distance) + TASK(half_length) + TASK(half_width) + enough;
  reach += box[Box_half_length] + box[Box_half_width];
  r->work += 0.03;
  if (fabs(box[Box_x] - at->x) > reach || fabs(box[Box_y] - at->y) > reach) return enough;
  double body[Box_size];
  place_body(r, at, body);
  r->work += 2;
  return lower(gap_with_error(body, box, 0, 0), enough);
}

double floor_gap(Router* r, const State* at, double enough) {
  double x = cos(at->yaw), y = sin(at->yaw), axle = TASK(axle_distance);
  double gap = wall_gap(r->walls, at->x + axle * x, at->y + axle * y, x, y, TASK(half_length), TASK(half_width), enough);
  double cells = (TASK(half_length) + enough) / r->walls.grid[FloorGrid_resolution];
  r->work += 1 + cells * (gap < enough ? 0.5 : 0.1);
  return gap;
}

static double widening_at(const Router* r, const State* s) { return TASK(drift) * s->driven - TASK(slack); }

static bool parts_from(Router* r, const State* s, const double* obstacle) {
  double from[Box_size], to[Box_size];
  place_body(r, &r->start, from), place_body(r, s, to);
  return widens_with_any_error(from, to, obstacle, obstacle[Obstacle_error], widening_at(r, s), &r->work);
}

// The gap to keep so far from an end of the way that has `gap`. A glance may take half of what that has over `least`.
static double gap_near_end(const Router* r, double gap, double least, double distance) {
  double swing = (gap - least) / 2, beyond = higher(distance / (TASK(half_length) + TASK(axle_distance)) - 1, 0);
  return gap - swing + higher(swing, TASK(slack)) / 4 * beyond * beyond;
}

// From within a margin, the gap has to widen.
static double gap_after_start(const Router* r, const State* s, double first, double least) {
  double widened = first + widening_at(r, s);
  return first > least ? lower(gap_near_end(r, first, least, s->driven), widened) : widened;
}

// By how much the least gap exceeds what it has to be, up to NEAR.
static double spare_at(Router* r, const State* s) {
  double before_goal = gap_near_end(r, r->goal_gap, TASK(margin), hypot(s->x - r->goal.x, s->y - r->goal.y));
  double needed = lower(lower(TASK(gap), before_goal), gap_after_start(r, s, r->first_gaps[0], TASK(margin)));
  needed = higher(needed, 1e-3);
  double spare = floor_gap(r, s, needed + NEAR) - needed;
  for (int k = 0; k < r->obstacle_count && spare >= 0; ++k) {
    const double* obstacle = r->obstacles + k * Obstacle_size;
    needed = lower(obstacle[Obstacle_gap], gap_after_start(r, s, r->first_gaps[k + 1], obstacle[Obstacle_least]));
    double error = obstacle[Obstacle_error], gap = box_gap(r, s, obstacle, higher(needed + NEAR, error));
    spare = lower(spare, gap - needed);
    if (spare >= 0 && gap < error && !parts_from(r, s, obstacle)) return -1;
  }
  return spare;
}

// The cost of a second, with the centre so far from a wall.
double slowness_at(const Router* r, double distance) {
  double closeness = higher(1 - (distance - TASK(half_width) - TASK(margin)) / (2 * TASK(half_width)), 0);
  return 1 + CLOSE_COST * closeness * closeness;
}

static double cost_of_place(const Router* r, const State* s) {
  double ahead_x = cos(s->yaw), ahead_y = sin(s->yaw), half_lane = TASK(half_width) + TASK(gap);
  double x = s->x + TASK(axle_distance) * ahead_x, y = s->y + TASK(axle_distance) * ahead_y;
  double left = 2 * half_lane * s->gear, beside = wall_distance(r->walls, x - left * ahead_y, y + left * ahead_x);
  return slowness_at(r, wall_distance(r->walls, x, y)) + LEFT_COST * higher(1 - beside / (1.5 * half_lane), 0);
}

// Of the move that has led to `s`, which would cost `plain` in the open.
double price_of(Router* r, const State* s, double plain) {
  return plain * ((s->length ? cost_of_place(r, s) : 1) + traffic_cost(r, s));
}

// In the open, and without what it costs to begin.
double plain_cost(const Router* r, Piece piece) {
  double length = fabs(piece.length), turn = fabs(piece.turn);
  double time = piece.length < 0 ? length / TASK(back_speed) : length / TASK(speed);
  time = higher(higher(time, turn / TASK(yaw_rate)), sqrt(length * turn / TASK(lateral_acceleration)));
  return time * (piece.length < 0 ? BACKING : 1) + TURNING_COST * turn;
}

double end_cost(const State* s) { return s->gear != SPINNING && s->gear && s->run < SHORT_LEG ? SHORT_LEG_COST : 0; }

// Changes gear and turns the wheels for a piece, and counts its length. The pose stays.
void take_piece(const Router* r, State* s, Piece piece) {
  int gear = piece.length > 0 ? FORWARDS : piece.length < 0 ? BACKWARDS : SPINNING;
  double curvature = piece.length ? piece.turn / piece.length : 0;
  if (gear != s->gear || gear == SPINNING) {
    s->cost += end_cost(s) + (gear == SPINNING ? SPIN_COST : TASK(leg_cost)), s->run = 0;
    s->time += MOVING_OFF * TASK(leg_cost);
  } else {
    double steered = fabs(curvature - s->curvature) * TASK(tight_radius);
    s->cost += STEERING_COST * steered + (steered > 1.2) * SWERVE_COST;
  }
  double distance = piece.length ? fabs(piece.length) : fabs(piece.turn) * hypot(TASK(half_length), TASK(half_width));
  s->gear = gear, s->curvature = curvature, s->length = piece.length, s->turn = piece.turn;
  s->run += distance, s->driven += distance;
  s->time += higher(fabs(piece.length) / (gear == BACKWARDS ? TASK(back_speed) : TASK(speed)), fabs(piece.turn) / TASK(yaw_rate));
}

static void move(State* s, double length, double turn) {
  double chord = fabs(turn) > 1e-6 ? length * sin(turn / 2) / (turn / 2) : length;
  s->x += chord * cos(s->yaw + turn / 2), s->y += chord * sin(s->yaw + turn / 2), s->yaw += turn;
}

// The pose from which a piece leads to `end`. How far it has come by then is not known, so it counts as far.
State before_piece(const State* end, Piece piece) {
  State s = {end->x, end->y, end->yaw, .driven = 1e3};
  move(&s, -piece.length, -piece.turn);
  return s;
}

static bool is_clear(Router* r, const State* before, const State* after) {
  double spare = spare_at(r, after);
  int parts = after->length ? 1 + (spare < NEAR - 1e-6) : ceil(fabs(after->turn) / SPIN_STRIDE);
  for (int part = 1; part < parts && spare >= 0; ++part) {
    State between = *before;
    move(&between, after->length * part / parts, after->turn * part / parts);
    between.driven += (after->driven - before->driven) * part / parts;
    spare = spare_at(r, &between);
  }
  return spare >= 0;
}

// Returns the number of moves, which are written to `record` if there is one; -1 if the piece is blocked, or if the
// cost passes `most`.
int drive(Router* r, State* s, Piece piece, double most, State* record, int room) {
  if (!piece.length && !piece.turn) return 0;
  int count = higher(ceil(fabs(piece.length) / STRIDE - 1e-3), 1);
  Piece part = {piece.length / count, piece.turn / count};
  double price = plain_cost(r, part);
  if (count > room) return -1;
  for (int k = 0; k < count; ++k) {
    State before = *s;
    take_piece(r, s, part);
    move(s, part.length, part.turn);
    s->price = price_of(r, s, price), s->cost += s->price;
    r->work += 2;
    if (s->cost > most || !is_clear(r, &before, s)) return -1;
    if (record) record[k] = *s;
  }
  return count;
}

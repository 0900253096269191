// The moves of the search. Each is the vehicle model under a steering law, so a way needs no smoothing afterwards.
#include "search.h"

void model_step_rows(int count, const double* steps, double* moves);

#define USUAL_SHIFT 3.0  // m sideways, for which a level's length suits its speed
#define SHARPER 0.6  // the length of a level over that of the one before
#define SHORTEST 1.2  // m; a shorter length would be unstable at the spacing of the samples
#define STEEPEST 0.9  // rad at which an offset is approached
#define COMFORT_COST 1.5  // a second, at the limit of lateral acceleration
#define OFFSET_COST 0.04  // a second, for each metre off the route
#define OTHER_LANE_COST 0.015  // the same on lanes that it may use as well
#define STRADDLING_COST 0.2  // and off the middle of a lane
#define ALONGSIDE_COST 3.0  // and again, while it is beside another body
#define BLIND_COST 2.5  // a second on the left, where a stranger that is not yet in sight could come
#define FORBIDDEN 20.0  // a second
#define GEAR_COST 3.0
#define OUTSIDE_BY 0.05  // m beyond the free space
#define SLOWEST 0.5  // m/s
#define DECIDING 2.0  // s from deciding to pull out to being out
#define AGREEING 0.4  // s until a new path is taken up

// The length of a level at which a change of lane at this speed is within the vehicle's limits.
double length_for(const Search* s, double speed) {
  double by_acceleration = speed * sqrt(0.75 * USUAL_SHIFT / TASK(lateral_acceleration));
  double by_steering = cbrt(USUAL_SHIFT * fabs(TASK(wheelbase)) * speed / (0.8 * TASK(steering_rate)));
  return higher(higher(by_acceleration, by_steering), speed * cbrt(USUAL_SHIFT / TASK(lateral_jerk)));
}

void set_levels(Search* s) {
  double shortest = higher(SHORTEST, 0.3 / TASK(lock)), length = higher(length_for(s, TASK(cruise_speed)), shortest);
  for (s->levels = 0; s->levels < MAX_LEVELS - 1 && length > 1.25 * shortest; length *= SHARPER)
    s->lengths[s->levels++] = length;
  s->lengths[s->levels++] = shortest;
}

static double on_road(const Search* s, double place, int part) {
  int sample = sample_of(s, place);
  const double* values = s->road + sample * RoadSample_size + part;
  return values[0] + clip(place - sample, 0, 1) * (values[RoadSample_size] - values[0]);
}

// Returns whether the rear axle is still beside the road.
static bool locate(const Search* s, Node* n) {
  double x = n->x - TASK(axle_distance) * n->cos, y = n->y - TASK(axle_distance) * n->sin;
#define AHEAD(k) ((x - ROAD(k, x)) * ROAD(k, cos) + (y - ROAD(k, y)) * ROAD(k, sin))
#define LEFT(k) ((y - ROAD(k, y)) * ROAD(k, cos) - (x - ROAD(k, x)) * ROAD(k, sin))
  int k = sample_of(s, n->place);
  while (k > 0 && AHEAD(k) < 0) --k;
  while (k < s->samples - 2 && AHEAD(k + 1) >= 0) ++k;
  double step = higher(AHEAD(k) - AHEAD(k + 1), 1e-6), share = AHEAD(k) / step, turn = ROAD(k + 1, yaw) - ROAD(k, yaw);
  n->place = k + clip(share, -1, 2);
  n->offset = LEFT(k) + clip(share, 0, 1) * (LEFT(k + 1) - LEFT(k) - turn * step / 2 * (1 - clip(share, 0, 1)));
  n->askew = n->yaw - ROAD(k, yaw) - clip(share, 0, 1) * turn;
  n->askew -= 2 * M_PI * rint(n->askew / (2 * M_PI)), n->across = sin(n->askew);
  return share >= 0 && share <= 1;
}

static double outside_by(const Search* s, const Node* n) {
  double offset = centre_offset(s, n);
  return higher(on_road(s, n->place, RoadSample_low) - offset, offset - on_road(s, n->place, RoadSample_high));
}

static void put(Node* n, double x, double y, double yaw) {
  n->x = x, n->y = y, n->yaw = yaw, n->cos = cos(yaw), n->sin = sin(yaw);
}

static void move_by_model(const Search* s, double yaw, double curvature, double distance, double* move) {
  double step[ModelStep_size];
  step[ModelStep_yaw] = yaw, step[ModelStep_axle_curvature] = curvature;
  step[ModelStep_distance] = distance, step[ModelStep_wheelbase] = TASK(wheelbase), step[ModelStep_lead] = TASK(lead);
  model_step_rows(1, step, move);
}

static void take_waypoint(Search* s, Node* n, const double* waypoint) {
  double move[ModelMove_size];
  put(n, waypoint[Waypoint_x], waypoint[Waypoint_y], waypoint[Waypoint_yaw]);
  move_by_model(s, 0, (n->curvature + waypoint[Waypoint_curvature]) / 2, 0, move);
  n->curvature = waypoint[Waypoint_curvature], n->wheel_angle = move[ModelMove_wheel_angle];
  locate(s, n);
}

void start_at(Search* s, Node* n, const double* waypoint) {
  *n = (Node){.place = TASK(place), .speed = TASK(speed), .curvature = waypoint[Waypoint_curvature], .parent = -1};
  n->move.direction = !TASK(at_rest);
  take_waypoint(s, n, waypoint);
  s->trespass = higher(outside_by(s, n), 0) + OUTSIDE_BY;  // one that is outside may stay as far out
  note_first_gaps(s, n);
  meet_traffic(s, n, 0);
}

// The speed that the shape of a step allows, as road/line.py reckons it.
static double speed_for_shape(const Search* s, const Node* before, const Node* n, double distance) {
  double curvature = fabs(n->yaw - before->yaw) / distance + 1e-9;
  double winding = before->speed ? fabs(n->wheel_angle - before->wheel_angle) / distance + 1e-9 : 1e-9;
  double speed = lower(sqrt(TASK(lateral_acceleration) / curvature), 0.88 * TASK(steering_rate) / winding);
  double cube = TASK(lateral_jerk) * fabs(TASK(wheelbase)) / winding;
  return higher(speed * speed * speed > cube ? cbrt(cube) : speed, SLOWEST);
}

// How far it is from the middle of a lane, or from the route where that changes lanes.
static double off_lane(const Search* s, int sample, double offset) {
  double width = ROAD(sample, lane_width), beside = offset - ROAD(sample, lane_middle);
  return width ? lower(fabs(offset), fabs(beside - width * rint(beside / width))) : 0;
}

// What a second at this offset costs, so long after deciding to pull out.
double offset_cost(const Search* s, int sample, double offset, double time) {
  double rate = ROAD(sample, lane_width) ? OTHER_LANE_COST : OFFSET_COST;
  double cost = rate * ROAD(sample, offset_weight) * fabs(offset) * (offset < 0 ? 1.25 : 1);  // left is better
  cost += STRADDLING_COST * off_lane(s, sample, offset);
  if (offset < -TASK(half_width)) return s->keeps_left ? cost + FORBIDDEN : cost;
  return offset > TASK(half_width) && time > TASK(sight_time) ? cost + BLIND_COST : cost;
}

// The time and the costs of the step that has led to `n`. Returns whether it is allowed.
static bool pay(Search* s, const Node* before, Node* n, double distance) {
  bool back = n->move.direction < 0;
  double usual = back ? TASK(back_speed) : on_road(s, n->place, RoadSample_speed), braking = TASK(gentle_braking);
  double limit = lower(usual, speed_for_shape(s, before, n, distance)), from = lower(before->speed, usual);
  double room = higher(n->driven - AGREEING * TASK(speed), 0);
  if (!s->lenient && limit < 0.95 * usual && limit * limit < TASK(speed) * TASK(speed) - 1.6 * braking * room)
    return false;
  n->speed = lower(sqrt(before->speed * before->speed + 2 * TASK(acceleration) * distance), limit);
  n->driven += distance;
  double time = 2 * distance / (lower(from, n->speed) + n->speed), offset = centre_offset(s, n);
  if (n->speed < from) time += (from - n->speed) * (2 * usual - from - n->speed) / (2 * braking * usual);
  n->time += time;
  // Cutting a corner earns nothing.
  double gained = back ? 0 : (n->place - before->place) * TASK(spacing) / usual;
  // Neither following the route nor keeping to a lane while the route leaves it is a swerve.
  double swerve = n->curvature - on_road(s, n->place, RoadSample_curvature);
  swerve = lower(fabs(swerve), fabs(swerve + on_road(s, n->place, RoadSample_shift_bend)));
  double lateral = swerve * n->speed * n->speed / TASK(lateral_acceleration);
  n->cost += higher(time, gained) + back * BACKING_COST * distance + COMFORT_COST * lateral * lateral * time;
  n->cost += offset_cost(s, sample_of(s, n->place), offset, n->exposed + DECIDING) * distance / TASK(cruise_speed);
  double straddling = off_lane(s, sample_of(s, n->place), offset);
  if (straddling > 0.1 && is_alongside(s, n)) n->cost += ALONGSIDE_COST * straddling * time;
  // For the first half of its time on the left it can still drop back; for the second it has to see far enough.
  n->exposed += offset > TASK(half_width) ? time : 0;
  n->cost += offset > TASK(half_width) && n->exposed > 2 * TASK(sight_time) ? FORBIDDEN * time : 0;
  meet_traffic(s, n, distance);
  s->work += 1;
  return pass_standing(s, before, n);
}

// A step along the present path.
bool follow(Search* s, Node* n, const double* waypoint) {
  Node before = *n;
  take_waypoint(s, n, waypoint);
  s->trespass = higher(s->trespass, outside_by(s, n));
  return pay(s, &before, n, higher(hypot(n->x - before.x, n->y - before.y), 1e-3));
}

// The curvature that keeps a move's offset.
static double feedforward(const Search* s, const Node* n, double place) {
  if (n->move.aim == TO_CURVATURE) return 0;
  double bend = on_road(s, place, RoadSample_curvature);
  double parallel = bend / higher(1 - bend * n->offset, 0.3);
  return n->move.aim == TO_ROUTE ? parallel : parallel - on_road(s, place, RoadSample_shift_bend);
}

// The gains put the three poles of the offset where a Bessel filter has them, so that it hardly overshoots.
static double wanted_feedback(const Search* s, const Node* n) {
  if (n->move.aim == TO_CURVATURE) return n->move.target;
  double length = s->lengths[n->move.level], target = 0, slope = 0, steepest = lower(STEEPEST, 1.6 / length);
  if (n->move.aim == TO_OFFSET) {
    target = n->move.target - on_road(s, n->place, RoadSample_shift),
    slope = -on_road(s, n->place, RoadSample_shift_slope);
    target = clip(target, on_road(s, n->place, RoadSample_low), on_road(s, n->place, RoadSample_high));
  }
  double approach = clip((target - n->offset) / (2.47 * length), -steepest, steepest);
  return (approach - n->move.direction * (n->askew - slope)) * 1.016 / length;
}

// From rest, and so at each change of gear, the wheels are turned first.
void begin_move(const Search* s, Node* n, Move move) {
  int before = n->move.direction;
  n->move = move;
  if (move.direction == before) return;
  double stop = n->speed / (2 * TASK(gentle_braking)) + (before || move.direction < 0 ? GEAR_COST : 0);
  n->time += stop, n->cost += stop, n->speed = 0;
  n->curvature = clip(feedforward(s, n, n->place) + wanted_feedback(s, n), -TASK(lock), TASK(lock));
}

// One sample of the move, with no regard to anything else.
void steer(const Search* s, Node* n) {
  double spacing = TASK(spacing), ahead = feedforward(s, n, n->place + n->move.direction), move[ModelMove_size];
  double feedback = n->curvature - feedforward(s, n, n->place), step = TASK(steering_step);
  double response = n->move.aim == TO_CURVATURE ? 1 : lower(2.43 * spacing / s->lengths[n->move.level], 1);
  double lock = higher(TASK(lock), fabs(on_road(s, n->place + n->move.direction, RoadSample_curvature)));
  double wanted = ahead + feedback + response * (wanted_feedback(s, n) - feedback);
  double curvature = clip(clip(wanted, -lock, lock), n->curvature - step, n->curvature + step);
  move_by_model(s, n->yaw, (n->curvature + curvature) / 2, n->move.direction * spacing, move);
  put(n, n->x + move[ModelMove_x], n->y + move[ModelMove_y], n->yaw + move[ModelMove_yaw]);
  n->curvature = curvature, n->wheel_angle = move[ModelMove_wheel_angle];
  if (!locate(s, n)) n->offset = NAN;
}

// Returns whether that sample is allowed.
bool advance(Search* s, Node* n) {
  Node before = *n;
  steer(s, n);
  return !isnan(n->offset) && (s->lenient || outside_by(s, n) <= s->trespass) && pay(s, &before, n, TASK(spacing));
}

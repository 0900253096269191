// Tries drives along a way among people: straight through, and waiting at several places for several times.
#include <math.h>
#include <string.h>

#include "../loops/tables.h"

#define TASK(part) (w->task[DodgeTask_##part])
#define TICK 0.2  // s
#define HORIZON 7.0
#define SPARE_TIME 0.05  // s kept in hand over the safety filter
// A person strays from the prediction by so many metres at once, and by so many more in each second.
#define UNSURE 0.1
#define UNSURE_GROWTH 0.09
#define RESTLESS 0.8  // the share of that for one who stands
#define TOUCH_COST 30.0  // for a second in a person's way, at once
#define FORESIGHT 4.5  // s ahead, where that counts half
#define WAIT_COST 0.2  // s, so that it waits only for a reason

typedef struct {
  const double *task, *people;
  int person_count, count;
  double x[MAX_WAY], y[MAX_WAY], cos[MAX_WAY], sin[MAX_WAY], along[MAX_WAY], limit[MAX_WAY];
  double progress[MAX_WAY];  // along the samples as they were given, before their shift
  double for_hidden[MAX_WAY];  // a speed limit
} Way;

// From the body, `beyond` a sample, to where a person is expected. For one who may be hidden, from its front.
static double gap_to(const Way* w, int sample, double beyond, const double* person, double time) {
  double x = person[Person_x] + time * person[Person_velocity] - w->x[sample];
  double y = person[Person_y] + time * person[Person_velocity + 1] - w->y[sample];
  double ahead = x * w->cos[sample] + y * w->sin[sample] - beyond;
  ahead = person[Person_kind] == HIDDEN ? ahead - TASK(half_length) : higher(fabs(ahead) - TASK(half_length), 0);
  double beside = higher(fabs(y * w->cos[sample] - x * w->sin[sample]) - TASK(half_width), 0);
  return sqrt(ahead * ahead + beside * beside) - person[Person_radius] - TASK(margin);
}

// As in safety/people.py.
static double time_to_reach(const Way* w, int sample, double beyond, const double* person, double time) {
  double gap = gap_to(w, sample, beyond, person, time), top = person[Person_top_speed], hurry = TASK(hurry);
  double closing = lower((gap_to(w, sample, beyond, person, time - 0.05) - gap) / 0.05 + person[Person_speed_error], top);
  double reached = lower(sqrt(closing * closing + 2 * hurry * higher(gap, 0)), top);
  double speeding = (reached - closing) / hurry, rest = gap - speeding * (reached + closing) / 2;
  return gap > 0 ? speeding + rest / top - person[Person_unseen] : 0;
}

// The speed from which the vehicle is at rest within so many seconds, and that from which it is within so many metres.
static double speed_for_time(const Way* w, double time) { return TASK(braking) * (time - TASK(reaction) - SPARE_TIME); }

static double speed_for_room(const Way* w, double room) {
  double reaction = TASK(reaction) + SPARE_TIME;
  return TASK(braking) * (sqrt(reaction * reaction + 2 * room / TASK(braking)) - reaction);
}

// The vehicle has to be at rest before the person could reach any of the road that this takes.
static double safe_speed(const Way* w, int sample, double along, const double* person, double time) {
  double soonest = time_to_reach(w, sample, along - w->along[sample], person, time), best = 0;
  for (int stride = 1; best < TASK(cruise_speed); stride = lower(stride + 1, higher(2 * TASK(half_length), 1))) {
    if ((sample += stride) < w->count) soonest = lower(soonest, time_to_reach(w, sample, 0, person, time));
    double in_time = speed_for_time(w, soonest);
    double in_room = sample < w->count ? speed_for_room(w, w->along[sample] - along) : INFINITY;
    best = higher(best, lower(in_time, in_room));
    if (in_time <= in_room) break;
  }
  return best;
}

// Hiding places stay where they are, so what they allow at each sample is the same for every drive.
static void heed_hiding_places(Way* w) {
  double soonest[MAX_WAY];
  for (int k = 0; k < w->count; ++k) {
    soonest[k] = INFINITY;
    for (const double* person = w->people; person < w->people + w->person_count * Person_size; person += Person_size) {
      if (person[Person_kind] == HIDDEN)
        soonest[k] = lower(soonest[k], gap_to(w, k, 0, person, 0) / person[Person_top_speed] - person[Person_unseen]);
    }
  }
  for (int k = 0; k < w->count; ++k) {
    double time = soonest[k], best = TASK(creep);
    for (int end = k + 1; best < TASK(cruise_speed); ++end) {
      double in_time = speed_for_time(w, time = end < w->count ? lower(time, soonest[end]) : time);
      double in_room = end < w->count ? speed_for_room(w, w->along[end] - w->along[k]) : INFINITY;
      best = higher(best, lower(in_time, in_room));
      if (in_time <= in_room) break;
    }
    w->for_hidden[k] = lower(best, TASK(cruise_speed));
  }
}

// Returns the cost, or infinity once that passes `most`. With `speeds`, gives for each sample the speed that the people allow there.
static double roll_out(const Way* w, double wait_at, double wait_until, double most, double* speeds, double* nearest) {
  double along = TASK(start), speed = TASK(speed), cost = wait_until ? WAIT_COST : 0, time = 0;
  double end = interp(TASK(end), w->progress, w->along, w->count), cruise = TASK(cruise_speed);
  double acceleration = TASK(present_acceleration) - TASK(jerk) * TICK / 2;
  double far = cruise * (TASK(reaction) + SPARE_TIME + cruise / (2 * TASK(braking))) + 1;
  double stopping = TASK(reaction) + SPARE_TIME + cruise / TASK(braking);
  for (int sample = 0; time < HORIZON && along < end; time += TICK) {
    if (cost + time + (TASK(end) - w->progress[sample + 1]) / cruise > most) return INFINITY;
    while (sample + 2 < w->count && w->along[sample + 1] <= along) ++sample;
    double allowed = w->for_hidden[sample];
    for (int k = 0; k < w->person_count; ++k) {
      const double* person = w->people + k * Person_size;
      if (person[Person_kind] == HIDDEN) continue;
      double gap = gap_to(w, sample, along - w->along[sample], person, time);
      if (gap > far + person[Person_top_speed] * (stopping + person[Person_unseen])) continue;
      double safe = higher(safe_speed(w, sample, along, person, time), (person[Person_kind] == STILL && gap > 0) * TASK(creep));
      if (safe < allowed && nearest && *nearest < 0) *nearest = k;
      allowed = lower(allowed, safe);
      double vx = person[Person_velocity], vy = person[Person_velocity + 1];
      double pace = lower(sqrt(vx * vx + vy * vy) / TASK(metre) + RESTLESS, 1);
      double off = higher(gap, 0) / (TASK(metre) * (UNSURE + UNSURE_GROWTH * time * pace));
      if (off < 4) cost += TICK * TOUCH_COST * exp(-off * off / 2) / (1 + time * time / (FORESIGHT * FORESIGHT));
    }
    double wanted = lower(allowed, w->limit[sample]), before = speed;
    if (time < wait_until)
      wanted = lower(wanted, sqrt(2 * TASK(gentle_braking) * higher(wait_at - along - speed * TICK, 0)));
    acceleration = lower(acceleration + TASK(jerk) * TICK, TASK(acceleration));
    speed = higher(lower(wanted, speed + acceleration * TICK), higher(speed - TASK(braking) * TICK, 0));
    acceleration = (speed - before) / TICK;
    along += (before + speed) / 2 * TICK;
    for (int k = sample; speeds && k < w->count && w->along[k] <= along; ++k) speeds[k] = lower(speeds[k], allowed);
  }
  double left = TASK(end) - interp(along, w->along, w->progress, w->count) - higher(along - w->along[w->count - 1], 0);
  return cost + time + left / cruise;
}

static void lay_out(Way* w, const double* samples, const double* shifts) {
  for (int k = 0; k < w->count; ++k) {
    const double *sample = samples + k * WaySample_size, *last = k ? sample - WaySample_size : sample;
    double yaw = sample[WaySample_yaw], step = hypot(sample[0] - last[0], sample[1] - last[1]);
    w->x[k] = sample[WaySample_x] - shifts[k] * sin(yaw), w->y[k] = sample[WaySample_y] + shifts[k] * cos(yaw);
    yaw += k ? atan2(shifts[k] - shifts[k - 1], step) : 0;
    w->cos[k] = cos(yaw), w->sin[k] = sin(yaw), w->limit[k] = sample[WaySample_speed_limit];
    w->progress[k] = k ? w->progress[k - 1] + step : 0;
    w->along[k] = k ? w->along[k - 1] + hypot(w->x[k] - w->x[k - 1], w->y[k] - w->y[k - 1]) : 0;
  }
}

// The best drive along the samples, each shifted to its left. `speeds` may be null. No cost over `most` is exact.
int dodge(double* outcome, double* speeds, const double* task, const double* samples, const double* shifts, int count,
          const double* people, int person_count, double most) {
  static const double places[] = {0, 0.5, 1.2, 2.0, 3.0}, waits[] = {1, 2, 3.5};  // s of driving, and s more
  Way way = {task, people, person_count, count}, *w = &way;
  lay_out(w, samples, shifts);
  heed_hiding_places(w);
  double nearest = -1, best = roll_out(w, 0, 0, INFINITY, 0, &nearest), wait_at = INFINITY, wait_until = 0;
  double stop = TASK(start) + TASK(speed) * TASK(speed) / (2 * TASK(gentle_braking));
  for (int i = 0; i < 5 && nearest >= 0; ++i) {
    for (int j = 0; j < 3; ++j) {
      double place = stop + places[i] * TASK(cruise_speed);
      double until = TASK(speed) / TASK(gentle_braking) / 2 + places[i] + waits[j];
      double cost = roll_out(w, place, until, lower(best, most), 0, 0);
      if (cost < best) best = cost, wait_at = place, wait_until = until;
    }
  }
  if (speeds) memcpy(speeds, w->for_hidden, count * sizeof(double));
  if (speeds) roll_out(w, wait_at, wait_until, INFINITY, speeds, 0);
  outcome[DodgeOutcome_cost] = best, outcome[DodgeOutcome_wait_at] = wait_at, outcome[DodgeOutcome_nearest] = nearest;
  return 0;
}

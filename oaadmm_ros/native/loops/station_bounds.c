// The searches of agent/planning/station_bounds.py. `guess` is an Outlook. No station bound lies under the Floors.
#include "tables.h"

static const double OPEN_ROAD = 60.0;  // m above the guess at most; the solver is slower under a station bound at infinity
static const double TOO_SOON = 0.03;   // s within which no plan makes a difference
static const double TOUCHING = 0.05;   // m
static const double FAR = 1e9;         // m

// What is not expected to move: a station to keep behind in any case, and one if gentle braking is enough.
void station_bound_of_walls(double* bound, const double* guess, const double* floors, double firm, double soft) {
  for (int step = 0; step < STEPS; ++step) {
    double reach = guess[Outlook_reach + KNOT_STAGES[step + 1]];
    double wall = lower(higher(floors[Floors_gentle_reach + step + 1], soft), lower(reach + OPEN_ROAD, firm));
    wall = higher(wall, floors[Floors_hard_reach + step + 1]);
    bound[StationBoundSteps_times + step] = KNOT_TIMES[step + 1];
    bound[StationBoundSteps_stop_shares + step] = 1;
    bound[StationBoundSteps_stations + step] = wall;
    bound[StationBoundSteps_slack + step] = wall - reach;
    bound[StationBoundSteps_causes + step] = -1;
  }
}

// Takes a bound if it leaves the guess less slack than the one that its step has.
static void offer(double* bound, const double* guess, const double* floors, const double* leader, double time,
                  double station) {
  int on_body = leader[Leader_on_body] != 0, step = bisect(KNOT_TIMES + 1, STEPS - 1, time - 1e-9);
  if (!on_body) station = higher(station, interp(time, KNOT_TIMES, floors + Floors_hard_reach, KNOTS));
  double slack = station - at_time(guess + (on_body ? Outlook_stations : Outlook_reach), time);
  if (!(slack < bound[StationBoundSteps_slack + step])) return;
  bound[StationBoundSteps_times + step] = time;
  bound[StationBoundSteps_stop_shares + step] = !on_body;
  bound[StationBoundSteps_stations + step] = station;
  bound[StationBoundSteps_slack + step] = slack;
  bound[StationBoundSteps_causes + step] = leader[Leader_place];
}

static double hold_at(double leader_station, const double* holds, const double* releases, int count) {
  return leader_station > releases[count - 1] ? FAR : interp(leader_station, releases, holds, count);
}

// Lowers the station bound for a Leader: at the steps' ends, and wherever a hold is released in between.
// `holds` is followed by as many releases.
void station_bound_behind(double* bound, const double* guess, const double* floors, const double* leader,
                    const double* holds, int count) {
  const double *releases = holds + count, *credited = leader + Leader_credited;
  for (int knot = 1; knot < KNOTS; ++knot) {
    int later = (int)lower(KNOT_STAGES[knot] + leader[Leader_stopping_stages], FORECAST_STAGES);
    double gentle = floors[Floors_gentle_reach + knot];
    double hold = hold_at(credited[KNOT_STAGES[knot]], holds, releases, count);
    // The gap is kept from where the leader will be once a gentle stop has ended.
    double spaced = hold_at(leader[Leader_leader_forecast + later], holds, releases, count) - leader[Leader_gap];
    if (leader[Leader_room] != 0) spaced = lower(spaced, hold - leader[Leader_room]);
    offer(bound, guess, floors, leader, KNOT_TIMES[knot], lower(hold, higher(spaced, gentle)));
  }
  int last = bisect(releases, count, credited[FORECAST_STAGES]);
  for (int k = bisect(releases, count, at_time(credited, TOO_SOON)); k < last; ++k) {
    offer(bound, guess, floors, leader, interp(releases[k], credited, FORECAST_TIMES, FORECAST_POINTS), holds[k]);
  }
}

// How a solution stands to its StationBoundTask. `slacks` are the solver's, of which it leaves a little everywhere.
void station_bound_outcome(double* outcome, const double* bound, const double* task, const double* solution,
                     const double* slacks) {
  outcome[Outcome_price] = 0;
  for (int step = 0; step < STEPS; ++step) {
    double reach = at_time(solution + Outlook_reach, task[StationBoundTask_times + step]);
    double excess = reach > task[StationBoundTask_targets + step] - TOUCHING ? slacks[step] : 0;
    outcome[Outcome_reach + step] = reach;
    outcome[Outcome_excess + step] = excess;
    if (bound[StationBoundSteps_causes + step] >= 0) outcome[Outcome_price] += task[StationBoundTask_rho + step] * excess;
  }
}

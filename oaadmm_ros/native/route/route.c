// Hybrid A* to a pose, or to any place clear of some boxes. It works for a given amount at a time.
#include "route.h"

enum { SPREADING, EXPANDING, SHORTENING };
enum { YAWS = 64, SHOTS = 3, SPINS_AT_START = 16, SPINS_IN_A_CORNER = 4 };
// The expansions that it spends on bettering the first way. Traffic moves on meanwhile.
enum { PATIENCE = 1500, PATIENCE_IN_TRAFFIC = 400 };
#define GREED 1.25  // times the heuristic, at first
#define GREEDIER 1e-4  // for each vertex. The heuristic knows no turns and no sides, and on a long way that adds up
#define STEP 1.0  // m from one vertex to the next
#define GENTLE 0.4  // of the tightest curvature
#define BIN 0.5  // m; with one of YAWS and a gear, this holds one vertex

static size_t cells_of(const double* task) { return task[RouteTask_columns] * task[RouteTask_rows]; }
static size_t heap_size_for(const double* task) { return MAX_NODES + cells_of(task) / 4; }

// The memory has to be zero. Most of it is never touched.
int route_size(const double* task) {
  return sizeof(Router) + MAX_NODES * sizeof(Vertex) + 2 * MAX_MOVES * sizeof(State) + SLOTS * sizeof(int) +
         heap_size_for(task) * sizeof(Entry) + cells_of(task) * (sizeof(float) + 1);
}

void route_begin(Router* r, const double* task, const double* grid, const float* distances, const double* obstacles,
                 int obstacle_count, const double* ways, int way_count, const double* traffic, int traffic_count) {
  *r = (Router){task, obstacles, ways, lower(obstacle_count, MAX_OBSTACLES), way_count, {grid, distances}};
  r->traffic = traffic, r->traffic_count = traffic_count;
  r->vertices = (Vertex*)(r + 1), r->way = (State*)(r->vertices + MAX_NODES), r->trial = r->way + MAX_MOVES;
  r->slots = (int*)(r->trial + MAX_MOVES), r->heap = (Heap){(Entry*)(r->slots + SLOTS), 0, heap_size_for(task)};
  r->times = (float*)(r->heap.entries + r->heap.size), r->marks = (uint8_t*)(r->times + cells_of(task));
  r->start = start_of(r), r->goal = at_axle(r, &TASK(goal));
  r->first_gaps[0] = floor_gap(r, &r->start, 2 * TASK(gap));
  for (int k = 0; k < r->obstacle_count; ++k) {
    const double* obstacle = obstacles + k * Obstacle_size;
    r->first_gaps[k + 1] = box_gap(r, &r->start, obstacle, 2 * obstacle[Obstacle_gap]);
  }
  bool has_pose = !way_count && !isnan(r->goal.yaw);
  r->goal_gap = has_pose ? floor_gap(r, &r->goal, 2 * TASK(gap)) : 2 * TASK(gap);
  r->arrival_count = 1 + (has_pose ? find_glances(r, &r->goal, true, r->arrivals + 1) : 0);
  r->best = -1, r->best_cost = INFINITY, r->patience = traffic_count ? PATIENCE_IN_TRAFFIC : PATIENCE;
  begin_field(r);
}

static uint64_t bin_of(const Router* r, const State* s) {
  uint64_t column = (int64_t)((s->x - TASK(x)) / BIN) & 0xffffff, row = (int64_t)((s->y - TASK(y)) / BIN) & 0xffffff;
  return column << 40 | row << 16 | (int)((wrapped(s->yaw) / (2 * M_PI) + 1) * YAWS + 0.5) % YAWS << 2 | (s->gear + 1);
}

// Holds one more than the number of the bin's best vertex; 0 if it has none.
static int* slot_of(Router* r, const State* s) {
  uint64_t bin = bin_of(r, s), slot = bin * 0x9E3779B97F4A7C15u >> 44;
  while (r->slots[slot] && bin_of(r, &r->vertices[r->slots[slot] - 1].state) != bin) slot = (slot + 1) % SLOTS;
  return r->slots + slot;
}

static void add(Router* r, const State* s, int parent) {
  double key = s->cost / (GREED + GREEDIER * r->vertex_count) + time_to_go(r, s);
  int* slot = slot_of(r, s);
  r->work += 3;
  if (key == INFINITY || r->vertex_count == MAX_NODES || (*slot && r->vertices[*slot - 1].state.cost <= s->cost)) return;
  r->vertices[r->vertex_count] = (Vertex){*s, parent};
  push(&r->heap, key, r->vertex_count);
  *slot = ++r->vertex_count;
}

// Returns whether the piece is clear.
static bool branch(Router* r, int from, Piece piece) {
  State s = r->vertices[from].state;
  if (drive(r, &s, piece, INFINITY, NULL, MAX_MOVES) < 0) return false;
  s.length = piece.length, s.turn = piece.turn;
  add(r, &s, from);
  return true;
}

static void shoot(Router* r, int from, Piece arrival) {
  Shot shots[SHOTS];
  int count = find_shots(r, &r->vertices[from].state, &r->goal, arrival, r->best_cost, shots, SHOTS);
  for (int k = 0; k < count; ++k) {
    State s = r->vertices[from].state;
    if (drive_shot(r, &s, shots + k, r->best_cost, NULL, MAX_MOVES) >= 0 && s.cost + end_cost(&s) < r->best_cost)
      r->best = from, r->best_shot = shots[k], r->best_cost = s.cost + end_cost(&s);
  }
}

static bool is_refuge(Router* r, const State* s) {
  for (int k = 0; k < r->way_count; ++k)
    if (box_gap(r, s, r->ways + k * Box_size, TASK(gap)) < TASK(gap)) return false;
  return true;
}

static void expand(Router* r, int from) {
  State s = r->vertices[from].state;
  if (r->way_count) {
    if (!end_cost(&s) && is_refuge(r, &s)) r->best = from, r->best_cost = s.cost, r->patience = 0;
  } else if (--r->until_shot <= 0) {
    for (int k = 0; k < r->arrival_count; ++k) shoot(r, from, r->arrivals[k]);
    r->until_shot = time_to_go(r, &s) * TASK(speed) / (2 * TASK(tight_radius));
  }
  static const double shares[] = {0, GENTLE, -GENTLE, 1, -1};
  // A car that is parked in gets out, or in, by shorter moves.
  double from_an_end = lower(hypot(s.x - r->start.x, s.y - r->start.y), hypot(s.x - r->goal.x, s.y - r->goal.y));
  bool cornered = false, shunts = !TASK(spins) && TASK(back_speed) && from_an_end < TASK(tight_radius);
  for (int k = 0; k < 5; ++k) {
    double turn = shares[k] * STEP / TASK(tight_radius);
    for (int gear = FORWARDS; gear >= (TASK(back_speed) ? BACKWARDS : FORWARDS); gear -= 2) {
      if (branch(r, from, (Piece){gear * STEP, turn})) continue;
      cornered |= gear == FORWARDS;
      if (shunts && fabs(shares[k]) == 1) branch(r, from, (Piece){gear * STEP / 2, turn / 2});
    }
  }
  Piece glances[MAX_GLANCES];
  for (int k = from ? 0 : find_glances(r, &s, false, glances); k--;) branch(r, from, glances[k]);
  int spins = !TASK(spins) || s.gear == SPINNING ? 0 : !from ? SPINS_AT_START : cornered ? SPINS_IN_A_CORNER : 0;
  for (int k = 1; k < spins; ++k) branch(r, from, (Piece){0, wrapped(2 * M_PI * k / spins)});
}

// Returns whether the best way fits into MAX_MOVES.
static bool trace_back(Router* r) {
  int depth = 0;
  for (int k = r->best; k; k = r->vertices[k].parent) {
    if (depth == MAX_MOVES) return false;
    r->trial[depth++] = r->vertices[k].state;
  }
  State s = r->way[0] = r->start;
  for (r->count = 1; depth--;) {
    Piece piece = {r->trial[depth].length, r->trial[depth].turn};
    int moves = drive(r, &s, piece, INFINITY, r->way + r->count, MAX_MOVES - r->count);
    if (moves < 0) return false;
    r->count += moves;
  }
  int moves = drive_shot(r, &s, &r->best_shot, INFINITY, r->way + r->count, MAX_MOVES - r->count);
  r->span = r->count += moves;
  return moves >= 0;
}

// Returns SEARCHING until it knows more.
int route_on(Router* r, double work) {
  double until = (r->work = 0) + work;
  if (r->phase == SPREADING && spread_field(r, until)) {
    add(r, &r->start, -1);
    if (!r->heap.count) return OUT_OF_REACH;
    r->phase = EXPANDING;
  }
  while (r->phase == EXPANDING && r->work < until) {
    if (r->heap.count && r->vertex_count < MAX_NODES && (r->best < 0 || r->patience-- > 0)) {
      Entry next = pop(&r->heap);
      if (next.key > r->best_cost) r->patience = 0;
      else if (*slot_of(r, &r->vertices[next.item].state) == next.item + 1) expand(r, next.item);
    } else if (r->best < 0 || !trace_back(r)) {
      return NOT_FOUND;
    } else {
      r->phase = SHORTENING;
    }
  }
  return r->phase == SHORTENING && shorten(r, until) ? FOUND : SEARCHING;
}

// The first move is the start. Returns their number, and gives the time of arrival.
int route_result(const Router* r, double* moves, double* time) {
  for (int k = 0; k < r->count; ++k, moves += Move_size) {
    const State* s = r->way + k;
    moves[Move_x] = s->x, moves[Move_y] = s->y, moves[Move_yaw] = s->yaw;
    moves[Move_length] = s->length, moves[Move_turn] = s->turn;
  }
  *time = r->way[r->count - 1].time;
  return r->count;
}

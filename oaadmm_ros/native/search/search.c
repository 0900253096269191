// Hybrid A*. It is bounded by a count of steps and can be resumed, so runs repeat and no period waits for it.
#include "search.h"

enum { TABLE = 2 * MAX_NODES, LEAD_OUT = 5, LONGEST_RETURN = 300 };
#define SWITCH_COST 0.06  // for a move that differs from the one before
#define GREED 1.1  // the weight of the heuristic in the order of expansion
#define TRUST 0.7  // in what the heuristic expects bodies to cost; it may overestimate that
#define UNFINISHED 1000.0  // for a way that ends before the horizon, and a tenth of that for each sample before it
#define LEAST_RELIEF 0.2  // share of the present trouble that a new path has to save, under way
#define TIGHT_REST 5.0  // for a place to rest that only just lets the other by

static size_t aligned(size_t bytes) { return (bytes + 15) / 16 * 16; }

// Places the arrays behind the Search, and returns the size of it all.
static size_t lay_out(Search* s, int samples, int bodies) {
  size_t rows = (samples + ROW - 1) / ROW, at = aligned(sizeof(Search));
#define PLACE(name, count) (s ? s->name = (void*)((char*)s + at) : 0, at += aligned((count) * sizeof(*s->name)))
  PLACE(bands, rows * bodies), PLACE(to_go, rows * COLUMNS), PLACE(free_time, samples);
  PLACE(visited, TABLE), PLACE(keys, TABLE), PLACE(heap.entries, MAX_NODES), PLACE(nodes, MAX_NODES);
  return at;
}

int search_size(int samples, int bodies) { return lay_out(NULL, samples, bodies); }

// Nodes in one cell count as the same. At speed the cells follow the road, and are long and narrow.
static uint32_t cell_of(const Search* s, const Node* n) {
  double length = n->move.aim == TO_CURVATURE ? 0 : s->lengths[n->move.level], turn = n->curvature / TASK(lock);
  const Node* root = s->nodes;
  double x = (n->x - root->x) / 0.3, y = (n->y - root->y) / 0.3;
  double slow[] = {x * root->cos + y * root->sin,
                   y * root->cos - x * root->sin,
                   (n->yaw - root->yaw) / 0.06,
                   turn * 1.2,
                   n->move.direction,
                   0};
  double quick[] = {n->place / length,
                    n->offset / 0.15,
                    n->askew * length / 0.15,
                    n->curvature * length * length / 0.4,
                    n->move.direction * (2 + n->move.level),
                    n->speed / 2};
  uint32_t key = 2166136261u;
  for (int k = 0; k < 6; ++k)
    key = (key ^ (uint32_t)lrint((length < 2 ? slow : quick)[k])) * 2654435761u, key ^= key >> 15;
  return key | 1;
}

// Whether no cheaper node has been in its cell. If so, it will be the next one stored.
static bool is_new(Search* s, const Node* n) {
  uint32_t key = cell_of(s, n), at = (key >> 1) % TABLE;
  while (s->keys[at] && s->keys[at] != key) at = (at + 1) % TABLE;
  if (s->keys[at]) {
    Node* rival = s->nodes + s->visited[at];
    if (rival->cost + cost_to_go(s, rival) <= n->cost + cost_to_go(s, n) + 0.01) return false;
  }
  s->keys[at] = key, s->visited[at] = s->node_count;
  return true;
}

static bool is_on_route(const Node* n, double tolerance) {
  return fabs(n->offset) < tolerance && fabs(n->askew) < tolerance / 2;
}

static double unfinished(const Search* s, const Node* n) { return UNFINISHED * (1 + (TASK(horizon) - n->place) / 10); }

// What it would cost to end here; infinite if the way may not.
static double ending_cost(const Search* s, const Node* n) {
  if (wants_to_rest(s) && isfinite(TASK(rest_before)))
    return n->place <= TASK(rest_before) && is_on_route(n, 0.1) ? 0 : INFINITY;
  if (wants_to_rest(s) && !(fabs(n->askew) < 0.7 && is_clear_of_ways(s, n, LEAST_SPARE))) return INFINITY;
  if (wants_to_rest(s))
    return 3 * fabs(n->askew) + 0.3 * fabs(n->offset) + TIGHT_REST * !is_clear_of_ways(s, n, WANTED_SPARE);
  if (n->move.direction < 0) return INFINITY;
  double miss = fabs(centre_offset(s, n));
  if (n->place >= TASK(horizon))
    return fabs(n->askew) < 1 && miss < TASK(widest_miss) ? TASK(miss_cost) * (miss + 1.5 * fabs(n->askew)) : INFINITY;
  // A way past the first bodies is worth having, even if it ends before later ones.
  return is_on_route(n, 0.3) ? unfinished(s, n) : INFINITY;
}

static int samples_of(const Search* s, Move move) {
  return move.aim == TO_CURVATURE ? 2 : (int)higher(s->lengths[move.level] / TASK(spacing) + 0.5, 3);
}

static bool has_arrived(const Search* s, const Node* n) {
  return !wants_to_rest(s) && n->move.direction > 0 && n->place >= s->horizon;
}

static double least_time(const Search* s, const Node* n) {
  return wants_to_rest(s) ? 0 : s->free_time[sample_of(s, s->horizon)] - s->free_time[sample_of(s, n->place)];
}

// Stores the node that the move leads to, if that is worth it. Returns its key, or infinity.
static double try_move(Search* s, int parent, Move move) {
  Node n = s->nodes[parent];
  Move before = n.move;
  n.cost += SWITCH_COST * (before.aim != move.aim || before.target != move.target || before.level != move.level);
  n.parent = parent, n.expanded = false;
  begin_move(s, &n, move);
  for (int k = samples_of(s, move); k > 0; --k) {
    if (!advance(s, &n)) return INFINITY;
    if (has_arrived(s, &n)) break;
  }
  s->work += wants_to_rest(s) ? 6 : 1;
  double ending = n.cost + ending_cost(s, &n), to_go = cost_to_go(s, &n);
  bool better = ending < s->best_cost,
       open = !has_arrived(s, &n) && n.cost + least_time(s, &n) < s->best_cost && to_go < NO_WAY / 2;
  if (s->node_count == MAX_NODES || !(better || (open && is_new(s, &n)))) return INFINITY;
  if (better) {
    s->solved_at = ending < UNFINISHED ? lower(s->solved_at, s->work) : s->solved_at;
    s->best = s->node_count, s->best_cost = ending;
  }
  s->nodes[s->node_count++] = n;
  if (open) push(&s->heap, n.cost + GREED * to_go, s->node_count - 1);
  return open ? n.cost + GREED * to_go : INFINITY;
}

// Returns the most promising of the new nodes, or -1.
static int expand(Search* s, int parent) {
  Node* n = s->nodes + parent;
  double targets[MAX_TARGETS], least = INFINITY, key;
  int favourite = -1;
#define TRY(...) \
  if ((key = try_move(s, parent, (Move){__VA_ARGS__})) < least) least = key, favourite = s->node_count - 1
  n->expanded = true;
  for (int direction = 1; direction >= (TASK(back_speed) ? -1 : 1); direction -= 2) {
    double speed = direction == n->move.direction ? n->speed : 0, suits = length_for(s, speed + 1);
    if (n->speed > 2 * WALKING && !speed) continue;
    int count = find_targets(s, n, direction, targets);
    for (int level = 0; level < s->levels; ++level) {
      bool too_gentle = level + 1 < s->levels && s->lengths[level] > 2.2 * suits;
      if (too_gentle || (level && speed > WALKING && s->lengths[level] < 0.3 * suits)) continue;
      TRY(0, TO_ROUTE, level, direction);
      for (int k = 0; k < count; ++k) TRY(targets[k], TO_OFFSET, level, direction);
    }
    for (int k = -2; k <= 2 && speed <= WALKING; ++k) TRY(k * TASK(lock) / 2, TO_CURVATURE, 0, direction);
  }
  return favourite;
}

// By the present path, and beyond its end by the route. Leaves the root at its waypoint `fork`.
static double cost_to_beat(Search* s, const double* present, int count, int fork) {
  Node n;
  s->lenient = true;
  start_at(s, &n, present);
  n.move.direction = 1;
  bool free = true;
  for (int k = 0; free && !has_arrived(s, &n) && k < 2 * s->samples; ++k) {
    if (k == fork) s->nodes[s->node_count++] = n;
    free = k + 1 < count ? follow(s, &n, present + (k + 1) * Waypoint_size) : advance(s, &n);
  }
  s->lenient = false;
  // To get less than a body's length further is not worth a new path.
  n.place += free ? 0 : 2 * TASK(half_length) / TASK(spacing);
  double ending = free ? lower(ending_cost(s, &n), 2 * UNFINISHED) : higher(unfinished(s, &n), UNFINISHED);
  s->outcome[SearchOutcome_trouble] = n.trouble + (free ? 0 : UNFINISHED);
  return n.cost + ending - higher(TASK(least_gain), TASK(at_rest) ? 0 : LEAST_RELIEF * n.trouble);
}

// The arrays must outlive the search. The bodies that stand come first. Returns whether there is anything to search
// for.
int search_begin(Search* s, double* outcome, const double* task, const double* road, int samples, const double* cells,
                 const double* bodies, int body_count, const double* present, int count, int fork, const double* grid,
                 const float* distances) {
  *s = (Search){.task = task, .road = road, .cells = cells, .bodies = bodies, .outcome = outcome, .samples = samples};
  lay_out(s, samples, body_count);
  s->heap.size = MAX_NODES, s->walls = (Walls){grid, distances};
  s->rows = (samples + ROW - 1) / ROW, s->body_count = body_count, s->horizon = TASK(horizon);
  s->best = s->probe = -1, s->best_cost = s->solved_at = INFINITY;
  double highest = 0.1;
  for (int k = 0; k < samples; ++k) {
    s->free_time[k] = k ? s->free_time[k - 1] + TASK(spacing) / ROAD(k, speed) : 0;
    s->lowest = lower(s->lowest, ROAD(k, low)), highest = higher(highest, ROAD(k, high));
  }
  s->column_width = (highest - s->lowest) / (COLUMNS - 1);
  set_levels(s);
  find_bands(s);
  if (TASK(least_gain) >= 0) s->best_cost = cost_to_beat(s, present, count, fork);
  if (TASK(at_rest)) start_at(s, s->nodes, present), s->node_count = 1;
  if (!s->node_count || (TASK(least_gain) >= 0 && outcome[SearchOutcome_trouble] < TASK(least_gain))) return false;
  if (wants_to_rest(s) && isfinite(ending_cost(s, s->nodes))) return false;
  for (int row = row_of(s, s->nodes->place) + 1; row * ROW < s->horizon; ++row)
    if (is_wall(s, row)) s->horizon = row * ROW - 2 * TASK(half_length) / TASK(spacing);
  Node furthest = {.place = s->horizon};
  if (s->horizon < TASK(horizon) && unfinished(s, &furthest) >= s->best_cost) return false;
  fill_heuristic(s);
  memset(s->keys, 0, TABLE * sizeof(*s->keys));
  push(&s->heap, 0, 0);
  return cost_to_go(s, s->nodes) < NO_WAY / 2;
}

// Tries about `steps` more. Returns whether that is still worth it.
// Half of the work follows the most promising move from node to node, which finds some way early.
int search_on(Search* s, int steps) {
  double until = s->work + steps;
  while (s->work < until && s->heap.count && s->node_count < MAX_NODES) {
    bool probing = s->probe >= 0;
    int next = probing ? s->probe : pop(&s->heap).item;
    Node* n = s->nodes + next;
    double before = s->work, to_go = cost_to_go(s, n);
    s->probe = -1, s->work += 4;
    if (n->expanded || (next && n->cost + TRUST * to_go + (1 - TRUST) * least_time(s, n) > s->best_cost)) continue;
    int favourite = expand(s, next);
    s->probe_work += probing * (s->work - before);
    bool goes_on = favourite >= 0 && cost_to_go(s, s->nodes + favourite) < to_go;
    if (goes_on && (probing || 2 * s->probe_work <= s->work)) s->probe = favourite;
  }
  s->outcome[SearchOutcome_cost] = s->best >= 0 ? s->best_cost - least_time(s, s->nodes) : INFINITY;
  s->outcome[SearchOutcome_work] = s->work;
  return s->heap.count && s->node_count < MAX_NODES && s->work < 2 * s->solved_at + 2 * steps;
}

static int record(const Search* s, const Node* n, double* waypoints, int count) {
  double* row = waypoints + count * Waypoint_size;
  row[Waypoint_x] = n->x, row[Waypoint_y] = n->y, row[Waypoint_yaw] = n->yaw, row[Waypoint_curvature] = n->curvature;
  row[Waypoint_place] = n->place, row[Waypoint_offset] = centre_offset(s, n);
  return count + 1;
}

// Writes the best way's first stretch in one gear, from the root on, and returns how many waypoints that has.
// If the way goes on along the road, so do they, until they are back on the route.
int search_result(Search* s, double* waypoints) {
  if (s->best < 0) return 0;
  int moves = 0, *chain = s->visited, count = 0;
  for (int node = s->best; node; node = s->nodes[node].parent) chain[moves++] = node;
  Node n = s->nodes[0];
  int direction = s->nodes[chain[moves - 1]].move.direction, room = MAX_RESULT - LONGEST_RETURN;
  for (; moves && s->nodes[chain[moves - 1]].move.direction == direction && count < room; --moves) {
    Move move = s->nodes[chain[moves - 1]].move;
    begin_move(s, &n, move);
    if (!count) count = record(s, &n, waypoints, count);
    for (int k = samples_of(s, move); k > 0; --k) {
      steer(s, &n), count = record(s, &n, waypoints, count);
      if (has_arrived(s, &n) || count == room) break;
    }
  }
  s->outcome[SearchOutcome_end] = count - 1, s->outcome[SearchOutcome_direction] = direction;
  s->outcome[SearchOutcome_goes_on] = moves > 0;
  bool stops = moves || wants_to_rest(s);
  n.move = stops ? (Move){n.curvature, TO_CURVATURE, 0, direction} : (Move){0, TO_ROUTE, 0, 1};
  for (int k = 0, settled = 0;
       k < LEAD_OUT || (!stops && k < LONGEST_RETURN && settled < LEAD_OUT && n.place < s->samples - 2); ++k) {
    settled = is_on_route(&n, 0.01) ? settled + 1 : 0;
    n.offset = isnan(n.offset) ? 0 : n.offset;
    steer(s, &n), count = record(s, &n, waypoints, count);
  }
  return count;
}

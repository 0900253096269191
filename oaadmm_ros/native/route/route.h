// What the parts of the route search share. layout.py has the arrays that Python gives and takes.
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "../loops/heap.h"
#include "../loops/tables.h"
#include "walls.h"

#define TASK(part) (r->task[RouteTask_##part])
#define STRIDE 0.5  // m, the longest move

enum { MAX_OBSTACLES = 64, MAX_NODES = 1 << 18, SLOTS = 1 << 20, SHOT_PIECES = 4, MAX_GLANCES = 4 };
enum { BACKWARDS = -1, AT_REST, FORWARDS, SPINNING };

// The vehicle after a move, with the pose of its rear axle.
typedef struct {
  double x, y, yaw;
  float length, turn;
  float price, cost;  // of this move by itself, and of the whole way
  float driven, run;  // in all, and in this gear
  float time;
  float curvature;
  int gear;
} State;

typedef struct {
  float length, turn;
} Piece;

// A turn, a straight and a turn; and the glance onto a goal that needs one.
typedef struct {
  Piece pieces[SHOT_PIECES];
  float cost;
} Shot;

typedef struct {
  State state;
  int parent;
} Vertex;

typedef struct {
  const double *task, *obstacles, *ways;  // the last are boxes to get clear of, if that is the aim
  int obstacle_count, way_count;
  Walls walls;
  const double* traffic;  // rows of Passing
  int traffic_count;
  double first_gaps[MAX_OBSTACLES + 1], goal_gap, least_distance;
  State start, goal;
  Piece arrivals[1 + MAX_GLANCES];  // the last pieces that a shot at the goal may have; the first is empty
  int arrival_count;
  // The heuristic: the time to go from each cell, for a disc
  float* times;
  uint8_t* marks;
  // A*
  Vertex* vertices;
  int* slots;
  Heap heap;
  int vertex_count, until_shot, best, patience;
  Shot best_shot;
  double best_cost;
  // The way that was found, and a trial of a shorter one
  State *way, *trial;
  int count, span, from, rounds;
  int phase;
  double work;  // in about tenths of a microsecond
} Router;

static inline double wrapped(double angle) { return angle - 2 * M_PI * rint(angle / (2 * M_PI)); }

#pragma GCC visibility push(hidden)

// driving.c
State at_axle(const Router* r, const double* pose);
State start_of(const Router* r);
double distance_to_box(const double* box, double x, double y);
double box_gap(Router* r, const State* at, const double* box, double enough);
double floor_gap(Router* r, const State* at, double enough);
double slowness_at(const Router* r, double distance);
double plain_cost(const Router* r, Piece piece);
void take_piece(const Router* r, State* s, Piece piece);
double end_cost(const State* s);
double price_of(Router* r, const State* s, double plain);
int drive(Router* r, State* s, Piece piece, double most, State* record, int room);
State before_piece(const State* end, Piece piece);

// glances.c
int find_glances(Router* r, const State* end, bool arriving, Piece* glances);

// traffic.c
double traffic_cost(Router* r, const State* s);

// field.c
void begin_field(Router* r);
bool spread_field(Router* r, double until);
double time_to_go(const Router* r, const State* s);

// shots.c
int find_shots(Router* r, const State* from, const State* end, Piece arrival, double most, Shot* best, int wanted);
int drive_shot(Router* r, State* s, const Shot* shot, double most, State* record, int room);

// shorten.c
bool shorten(Router* r, double until);

#pragma GCC visibility pop

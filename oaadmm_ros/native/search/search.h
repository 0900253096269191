// What the parts of the search share. layout.py has the arrays that Python gives and takes.
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "../loops/heap.h"
#include "../loops/tables.h"
#include "../route/walls.h"

#define TASK(part) (s->task[SearchTask_##part])
#define ROAD(sample, part) (s->road[(sample) * RoadSample_size + RoadSample_##part])
#define BODY(body, part) (s->bodies[(body) * Body_size + Body_##part])

enum { ROW = 2, COLUMNS = 41 };  // samples of the road in a row of the tables, and offsets across it
enum { MAX_NODES = 1 << 16, MAX_LEVELS = 8, MAX_TARGETS = 8 };
#define BACKING_COST 0.3  // a metre, beside its time
#define WANTED_SPARE 0.4  // m beyond the margins
#define LEAST_SPARE 0.06
#define HEAD_START 2.0  // s by which it keeps ahead of a moving body
#define WALKING 3.0  // m/s up to which the wheels may be turned freely
#define NO_WAY 1e6

// The offsets at which the vehicle, parallel to the road, would touch a body; and when.
typedef struct {
  float low, high;  // low > high: at none
  float enters, leaves, speed;  // the speed is along the road
  int first, last;  // its cells
} Band;

// The vehicle steers for its route, for an offset that runs parallel to the lanes, or for a curvature.
typedef enum { TO_ROUTE, TO_OFFSET, TO_CURVATURE } Aim;
typedef struct {
  double target;
  signed char aim, level, direction;  // the higher the level, the sharper; the direction is 0 before it has moved
} Move;

typedef struct {
  double x, y, yaw, cos, sin, curvature, wheel_angle;
  double place, offset, askew, across;  // of the rear axle, against the road; the last is the sine of `askew`
  double speed, time, driven, cost, trouble, exposed;
  float wait[MAX_MOVING];  // for each moving body that it is ahead of: the delay of having waited for it instead
  Move move;
  int parent;
  bool expanded, parted;  // the second: it has been clear of every oncoming path
} Node;

typedef struct {
  const double *task, *road, *cells, *bodies;
  double* outcome;
  int samples, rows, body_count, first_moving, levels;
  double lengths[MAX_LEVELS];  // over which each level closes an offset
  double lowest, column_width, trespass, horizon;
  Walls walls;  // with no grid where there is no floor plan
  double first_box[Box_size], first_gaps[MAX_STANDING], first_wall_gap;
  Band* bands;  // by body and row
  float* to_go;  // the heuristic, by row and column
  double* free_time;  // from the first sample to each, at the road's speeds
  bool keeps_left;
  bool lenient;  // the present path is judged with less in hand, or any noise would start a search
  // The state of A*
  Node* nodes;
  Heap heap;
  int* visited;
  uint32_t* keys;
  int node_count, best, probe;
  double best_cost, work, probe_work, solved_at;
} Search;

static inline double clip(double value, double low, double high) { return higher(low, lower(value, high)); }
static inline int sample_of(const Search* s, double place) { return (int)clip(place, 0, s->samples - 2); }
static inline int row_of(const Search* s, double place) { return (int)clip(place / ROW + 0.5, 0, s->rows - 1); }
static inline Band* band_of(const Search* s, int body, int row) { return s->bands + body * s->rows + row; }
static inline bool wants_to_rest(const Search* s) { return TASK(horizon) < 0; }
static inline double centre_offset(const Search* s, const Node* n) {
  return n->offset + TASK(axle_distance) * n->across;
}

#pragma GCC visibility push(hidden)  // the C library has an `advance` of its own

// bodies.c
void find_bands(Search* s);
double free_arrival(const Search* s, double place);
bool is_wall(const Search* s, int row);
void note_first_gaps(Search* s, const Node* n);
bool pass_standing(Search* s, const Node* before, Node* n);
double depth_in(Search* s, int body, const Band* band, const Node* n);
bool is_clear_of_ways(const Search* s, const Node* n, double spare);

// traffic.c
double overlap_cost(const Search* s, int body, int row, double offset, double swing);
void meet_traffic(Search* s, Node* n, double distance);
bool is_alongside(const Search* s, const Node* n);

// targets.c
int find_targets(const Search* s, const Node* n, int direction, double* targets);

// moves.c
void set_levels(Search* s);
double length_for(const Search* s, double speed);
double offset_cost(const Search* s, int sample, double offset, double time);
void start_at(Search* s, Node* n, const double* waypoint);
bool follow(Search* s, Node* n, const double* waypoint);
void begin_move(const Search* s, Node* n, Move move);
void steer(const Search* s, Node* n);
bool advance(Search* s, Node* n);

// heuristic.c
void fill_heuristic(Search* s);
double cost_to_go(const Search* s, const Node* n);

#pragma GCC visibility pop

#include <stdint.h>

/* The lookup policy in floating point, and the gradient of its utility over episodes of light.
 * Energies are in usual spends a step, and phases in turns. */

enum { MAX_AXES = 12, MAX_TERMS = 8, AVERAGES = 3, CYCLES = 3 };
/* The signals are the level, the averages, the coldness, and then the cycles. */
enum { COLDNESS = 4, FIRST_CYCLE = 5, SIGNALS = 8 };
enum { ALWAYS, TIMED, NO_PHASE, DATED };

typedef struct {
    int32_t axes, terms;
    const int32_t *axis; /* [axis]: signal, first knot, count */
    const int32_t *term; /* [term]: three axes, first value, when */
    const double *knots, *octaves;
    double memory[AVERAGES],
        turn[CYCLES]; /* what a step takes of a new harvest, and adds to a phase */
    double filter, inertia, offset;
    double floor, span, safe_share, min_spend, max_spend;
    int32_t recovers;
    double peak, max_trim, least_light, clock_valid_cycles;
} policy_t;

typedef struct {
    double average[AVERAGES], turn[CYCLES];
    double level, spend, octaves;
    double light_x, light_y, centre, offset, trim, clock_valid_cycles;
    int32_t stepped, locked, phase_mismatches;
} memory_t;

typedef struct {
    int32_t low, high;
    double fraction;
} place_t;

/* The four values of a term that the controller blends, and the weight of each. */
typedef struct {
    int32_t corners[4];
    double weights[4];
} blend_t;

/* What the backward pass needs to know of a step. */
typedef struct {
    blend_t blends[MAX_TERMS];
    int32_t terms;
    double spend, wanted;
    double by_signal[SIGNALS];  /* the tables' slopes */
    double limit_by_level;      /* the slope of the most that could be spent */
    double fall;                /* in the level, for each unit that is spent */
    double kept;                /* the share of a little more level that lasts through the step */
    double open, open_by_level; /* the chance that the cold allows the spend, and its slope */
    double read_by_level;       /* the slope of the level that the gauge gives */
    int32_t limit, outage;
} record_t;

/* A step lasts `slots` slots, and a usual spend in it is `unit` joules. */
typedef struct {
    int32_t steps;
    double slots, unit, rated, noise_mv;
    int32_t lowest_mv, readings;
    const double *levels;        /* what the controller makes of each reading from `lowest_mv` up */
    const double *levels_per_mv; /* its slope */
    double hottest;
    int32_t degrees, each_run_checked;
    const double *floors; /* by coldness */
    const double *blurs;  /* the spread of each, or 0 where it is taken as sharp */
    double utility_offset, change_cost;
    double outage_price; /* of the energy that a node lacks to stay up */
    int32_t slopes;
    const double *slope; /* the utility's, at spends of `slope_step` times the index squared */
    const double *gain;  /* its rise from a spend of 0, at the same spends */
    double slope_step;
} world_t;

/* `plant` is the node's true `plant_t`. Its runs cost `load` times their label, and its store
 * holds `size` times the labelled number of them when it is new. */
typedef struct {
    const void *plant;
    const double *harvest, *celsius, *weight, *error; /* [step]; errors have a deviation of 1 */
    double brightness, warmer, size, load, aged_size, initial;
    double phases[CYCLES];
    int32_t timed;
} episode_t;

void start(const policy_t *policy, memory_t *memory, const double *phases, int32_t timed);

/* The spend for a level, within the limits. It leaves at least `floor`. */
double decide(const policy_t *policy, memory_t *memory, double level, double floor, double coldness,
              record_t *record);

/* Adds the gradient of the episodes' total utility to `gradient`, and each value's use to `visits`.
 * `records` is left with the last episode's steps. */
void learn(const policy_t *policy, const world_t *world, const episode_t *episodes, int32_t count,
           record_t *records, double *gradient, double *visits);

#include <stdint.h>

/* A node that walks along recorded light, with its traffic taken as chances. Its state is a level
 * and a place, which is all else that it knows, such as its queue. The walk is a ring. */
typedef struct {
    int64_t levels, places, actions, outcomes;
    const int64_t *cost;  /* by place and action */
    const int64_t *after; /* by place, action and outcome: the next place */
    const double *chance; /* likewise */
    int64_t slots;
    int64_t warm_up;         /* slots that are walked first, and not counted */
    const int64_t *arrivals; /* by slot: the units that come after the action */
    const int64_t *context;  /* by slot: what the node knows of the light */
    double *scratch;         /* for three values a state */
} walk_t;

/* In these, arrays are by context, place, action and level, less the axes that they lack. */

/* Adds each state's chance in each slot to `visits`. If `keep`, also writes it to `by_slot`. */
void walk_forward(const walk_t *walk, const double *choice, double *visits, int64_t keep,
                  float *by_slot);

/* Adds up what is still to be earned after each action, in `future`, and the slots' weights. A
 * slot's weight is its chance in `by_slot` and `least_weight`. */
void walk_backward(const walk_t *walk, const double *choice, const double *reward,
                   const float *by_slot, double least_weight, double *future, double *weight);

/* Turns `values` after the last slot into the most that can be earned from the first, with the
 * light known. `reward` is by action, and there is no context. */
void walk_foreseen(const walk_t *walk, const double *reward, double *values);

/* The most importance that can be sent with every harvest and packet known, from a store of
 * `first` to one of `last`. Parts of packets count. `scratch` holds four values a slot, and four
 * more. */
double most_importance(int64_t slots, const double *harvest, const double *importance,
                       double capacity, double first, double last, double *scratch);

#include "walk.h"

static void clear(int64_t count, volatile double *values) {
    /* Volatile, or the compiler would call memset. */
    for (int64_t i = 0; i < count; i++) {
        values[i] = 0;
    }
}

static void add_scaled(int64_t count, double factor, const double *restrict from,
                       double *restrict to) {
    for (int64_t i = 0; i < count; i++) {
        to[i] += factor * from[i];
    }
}

static void add_product(int64_t count, double factor, const double *restrict a,
                        const double *restrict b, double *restrict to) {
    for (int64_t i = 0; i < count; i++) {
        to[i] += factor * a[i] * b[i];
    }
}

static int64_t charged(const walk_t *walk, int64_t level, int64_t slot) {
    level += walk->arrivals[slot];
    return level < walk->levels ? level : walk->levels - 1;
}

void walk_forward(const walk_t *walk, const double *choice, double *visits, int64_t keep,
                  float *by_slot) {
    const int64_t levels = walk->levels;
    const int64_t states = walk->places * levels;
    const int64_t moves = walk->places * walk->actions;
    double *now = walk->scratch;
    double *spent = now + states;
    clear(2 * states, now);
    now[levels / 2] = 1;
    for (int64_t step = -walk->warm_up; step < walk->slots; step++) {
        const int64_t slot = (step + walk->slots) % walk->slots;
        if (step >= 0) {
            add_scaled(states, 1, now, visits + walk->context[slot] * states);
            for (int64_t state = 0; keep && state < states; state++) {
                by_slot[slot * states + state] = (float)now[state];
            }
        }
        for (int64_t move = 0; move < moves; move++) {
            const int64_t cost = walk->cost[move];
            const double *chosen = choice + (walk->context[slot] * moves + move) * levels;
            const double *from = now + move / walk->actions * levels;
            for (int64_t at = move * walk->outcomes; at < (move + 1) * walk->outcomes; at++) {
                double *to = spent + walk->after[at] * levels;
                add_product(levels - cost, walk->chance[at], from + cost, chosen + cost, to);
            }
        }
        clear(states, now);
        for (int64_t first = 0; first < states; first += levels) {
            for (int64_t level = 0; level < levels; level++) {
                /* Chances that have all but vanished would slow the processor. */
                const double chance = spent[first + level];
                now[first + charged(walk, level, slot)] += chance > 1e-25 ? chance : 0;
                spent[first + level] = 0;
            }
        }
    }
}

/* The `values` of the next slot's states, by the level before this slot's harvest. */
static void before_harvest(const walk_t *walk, int64_t slot, const double *values, double *before) {
    for (int64_t first = 0; first < walk->places * walk->levels; first += walk->levels) {
        for (int64_t level = 0; level < walk->levels; level++) {
            before[first + level] = values[first + charged(walk, level, slot)];
        }
    }
}

/* The mean of `before` after one place's action, by the level that it leaves. */
static void expect(const walk_t *walk, int64_t move, const double *restrict before,
                   double *restrict mean) {
    const int64_t count = walk->levels - walk->cost[move];
    const int64_t first = move * walk->outcomes;
    for (int64_t level = 0; level < count; level++) {
        mean[level] = walk->chance[first] * before[walk->after[first] * walk->levels + level];
    }
    for (int64_t at = first + 1; at < first + walk->outcomes; at++) {
        add_scaled(count, walk->chance[at], before + walk->after[at] * walk->levels, mean);
    }
}

void walk_backward(const walk_t *walk, const double *choice, const double *reward,
                   const float *by_slot, double least_weight, double *future, double *weight) {
    const int64_t levels = walk->levels;
    const int64_t states = walk->places * levels;
    const int64_t moves = walk->places * walk->actions;
    double *values = walk->scratch;
    double *before = values + states;
    double *mean = before + states;
    clear(states, values);
    for (int64_t step = walk->slots + walk->warm_up - 1; step >= 0; step--) {
        const int64_t slot = step % walk->slots;
        const int64_t context = walk->context[slot];
        const double counted = step < walk->slots;
        before_harvest(walk, slot, values, before);
        /* Only differences matter, so the values are kept near zero. */
        const double base = before[0];
        for (int64_t state = 0; state < states; state++) {
            before[state] -= base;
            values[state] = reward[context * states + state];
            weight[context * states + state] +=
                counted * (by_slot[slot * states + state] + least_weight);
        }
        for (int64_t move = 0; move < moves; move++) {
            const int64_t cost = walk->cost[move];
            const int64_t first = move / walk->actions * levels + cost;
            const int64_t row = (context * moves + move) * levels + cost;
            const float *chances = by_slot + slot * states + first;
            expect(walk, move, before, mean);
            add_product(levels - cost, 1, choice + row, mean, values + first);
            for (int64_t left = 0; left < levels - cost; left++) {
                future[row + left] += counted * (chances[left] + least_weight) * mean[left];
            }
        }
    }
}

void walk_foreseen(const walk_t *walk, const double *reward, double *values) {
    const int64_t levels = walk->levels;
    double *before = walk->scratch;
    double *mean = before + walk->places * levels;
    for (int64_t slot = walk->slots - 1; slot >= 0; slot--) {
        before_harvest(walk, slot, values, before);
        for (int64_t move = 0; move < walk->places * walk->actions; move++) {
            const int64_t cost = walk->cost[move];
            const int is_first = move % walk->actions == 0; /* which costs nothing */
            double *best = values + move / walk->actions * levels + cost;
            expect(walk, move, before, mean);
            for (int64_t left = 0; left < levels - cost; left++) {
                const double total = reward[move * levels + cost + left] + mean[left];
                best[left] = is_first || total > best[left] ? total : best[left];
            }
        }
    }
}

/* Energy that could still be in store, in pieces by rising price: the importance that was sent with
 * it, and would be lost by keeping it. */
typedef struct {
    double price, amount;
} piece_t;

/* Takes `amount` from the cheap end, where the pile starts at `*low`. Returns its worth. */
static double take_cheapest(piece_t *pile, int64_t *low, int64_t high, double amount) {
    double worth = 0;
    while (amount > 0 && *low < high) {
        const double taken = pile[*low].amount < amount ? pile[*low].amount : amount;
        worth += taken * pile[*low].price;
        amount -= taken;
        pile[*low].amount -= taken;
        *low += pile[*low].amount <= 0;
    }
    return worth;
}

double most_importance(int64_t slots, const double *harvest, const double *importance,
                       double capacity, double first, double last, double *scratch) {
    piece_t *pile = (piece_t *)scratch;
    int64_t low = slots + 1;
    int64_t high = low + 1;
    double held = first;
    double sent = 0;
    pile[low] = (piece_t){0, first};
    for (int64_t slot = 0; slot < slots; slot++) {
        /* The packet is sent with the cheapest unit, which may be itself. */
        int64_t at = high++;
        for (; at > low && pile[at - 1].price > importance[slot]; at--) {
            pile[at] = pile[at - 1];
        }
        pile[at] = (piece_t){importance[slot], 1};
        sent += importance[slot] - take_cheapest(pile, &low, high, 1);
        if (harvest[slot] > 0) {
            pile[--low] = (piece_t){0, harvest[slot]};
            held += harvest[slot];
        }
        /* What no longer fits can never be taken back. */
        while (held > capacity && high > low) {
            const double over = held - capacity;
            if (pile[high - 1].amount > over) {
                pile[high - 1].amount -= over;
                held = capacity;
            } else {
                held -= pile[--high].amount;
            }
        }
    }
    return sent - take_cheapest(pile, &low, high, last);
}

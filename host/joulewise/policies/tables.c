/* Runs the lookup policy forwards, and then carries the price of stored energy backwards. */
#include "tables.h"

#include "decide.h"
#include "plant.c"

static double at_spend(const world_t *world, const double *curve, double spend) {
    const double place = clip(__builtin_sqrt(spend / world->slope_step), 0, world->slopes - 1.001);
    const double *at = curve + (int32_t)place;
    return at[0] + (place - (int32_t)place) * (at[1] - at[0]);
}

static double utility_slope(const world_t *world, double spend) {
    return at_spend(world, world->slope, spend);
}

/* The check before each run lets no more than `allowed` be spent. */
static void refuse_runs(record_t *record, double allowed) {
    if (record->spend > allowed) {
        record->spend = most(allowed, 0);
        record->limit = AT_EMPTY;
        record->limit_by_level = allowed > 0 ? 1 / record->fall : 0;
    }
}

/* A frost lifts the floor past the level in a step or two, and the node is then idle whatever it
 * had saved. That has no gradient, so such a floor is blurred into a chance of running. Returns the
 * floor that stays sharp. */
static double meet_floor(const world_t *world, int32_t degree, double level, record_t *record) {
    const double floor = world->floors[degree], blur = world->blurs[degree];
    record->open = blur > 0 ? clip(0.5 + (level - floor) / blur, 0, 1) : 1;
    record->open_by_level = record->open > 0 && record->open < 1 ? 1 / blur : 0;
    return blur > 0 ? world->floors[0] : floor;
}

/* Real parts run while the harvest comes in, so the charger works at about the level midway
 * through the step. Returns its gain there, over that at the level which the runs alone leave. */
static double midway_gain(const plant_t *plant, const state_t *state, double before, double slots,
                          double harvest) {
    const double offered = offered_at(state, point_at(plant, state->level), slots, harvest);
    if (offered <= 0) {
        return 1;
    }
    const double after = least(state->level + offered * state->level_per_joule, plant->capacity);
    return offered_at(state, point_at(plant, (before + after) / 2), slots, harvest) / offered;
}

/* What the controller takes the level to be. A gauge's error shifts the reading to a steeper or
 * flatter part of the curve, where it moves many times slower or faster than the charge. */
static double read_level(const world_t *world, const episode_t *episode, const state_t *state,
                         int32_t step, record_t *record) {
    const plant_t *plant = episode->plant;
    const int32_t reading = plant_read(plant, state, episode->error[step] * world->noise_mv);
    const int32_t at = (int32_t)clip(reading - world->lowest_mv, 0, world->readings - 1);
    record->read_by_level = 1;
    if (plant->real) {
        const point_t point = point_at(plant, state->level);
        const double *millivolts = point.curves->millivolts + point.index;
        const double mv_per_joule =
            (millivolts[1] - millivolts[0]) * point.curves->points_per_joule;
        const double mv_per_level = mv_per_joule * world->unit * episode->size * episode->load;
        record->read_by_level = world->levels_per_mv[at] * plant->gauge_gain * mv_per_level;
    }
    return world->levels[at];
}

/* The policy in the one plant. A node that browns out is put back on its feet, at a price. */
static void run_forwards(const policy_t *policy, const world_t *world, const episode_t *episode,
                         record_t *records) {
    const plant_t *plant = episode->plant;
    state_t state;
    memory_t memory;
    plant_start(&state, episode->initial * plant->capacity, world->rated);
    start(policy, &memory, episode->phases, episode->timed);
    for (int32_t step = 0; step < world->steps; step++) {
        record_t *record = records + step;
        const double celsius = episode->celsius[step] + episode->warmer;
        plant_set_conditions(plant, &state, celsius, episode->aged_size, 0);
        const double level = read_level(world, episode, &state, step, record);
        const double coldness = clip(world->hottest - celsius, 0, world->degrees - 1);
        const double floor = meet_floor(world, (int32_t)(coldness + 0.5), level, record);
        double harvest = episode->harvest[step] * episode->brightness * world->unit;
        const double joules = episode->load * world->unit;
        decide(policy, &memory, level, floor, coldness, record);
        record->fall = state.level_per_joule / episode->size;
        if (world->each_run_checked) {
            const point_t point = point_at(plant, state.level);
            const double income = state.charging * offered_at(&state, point, world->slots, harvest);
            const double allowed = (level - floor) / record->fall + income / joules;
            refuse_runs(record, least(allowed, state.level / state.level_per_joule / joules));
            memory.spend = record->spend;
        }
        const double before = state.level;
        memory.spend *= record->open;
        add(plant, &state, -least(memory.spend * joules, state.level / state.level_per_joule));
        if (plant->real) {
            harvest *= midway_gain(plant, &state, before, world->slots, harvest);
        }
        const double slope = plant_flow_slope(plant, &state, world->slots, harvest);
        const double kept = clip(1 + slope * state.level_per_joule, 0, 2);
        plant_flow(plant, &state, world->slots, harvest);
        record->outage = state.status != SLOT_UP;
        /* What met a full store is gone, whatever the policy had saved. */
        record->kept = state.overflowed > 0 ? 0 : kept;
        state.overflowed = 0;
        state.status = SLOT_UP;
        state.level = most(state.level, 0);
    }
}

/* The logarithm of a ratio, closely near 1 and bounded far from it. */
static double log_ratio(double to, double from) {
    const double x = (to - from) / (to + from);
    return 2 * x * (1 + x * x * (1. / 3 + x * x / 5));
}

/* What a little more spend in `step` is worth in that step, and to the changes on either side. */
static double marginal(const world_t *world, const episode_t *episode, const record_t *records,
                       int32_t step) {
    const double spend = records[step].spend, offset = world->utility_offset;
    double value = episode->weight[step] * utility_slope(world, spend);
    if (world->change_cost > 0 && step > 0 && step + 1 < world->steps) {
        const double changes = log_ratio(spend + offset, records[step - 1].spend + offset) +
                               log_ratio(spend + offset, records[step + 1].spend + offset);
        value -= 2 * world->change_cost * changes / (spend + offset);
    }
    return value;
}

static void credit(const record_t *record, double by_octaves, double *gradient, double *visits) {
    for (const blend_t *blend = record->blends; blend < record->blends + record->terms; blend++) {
        for (int corner = 0; corner < 4; corner++) {
            gradient[blend->corners[corner]] += by_octaves * blend->weights[corner];
            if (visits) {
                visits[blend->corners[corner]] += blend->weights[corner];
            }
        }
    }
}

/* What is left at the end is priced as if spending went on as in the last stretch. */
static double last_price(const world_t *world, const episode_t *episode, const record_t *records) {
    const int32_t tail = world->steps / 8 + 1;
    double spend = 0, weight = 0;
    for (int32_t step = world->steps - tail; step < world->steps; step++) {
        spend += records[step].spend / tail;
        weight += episode->weight[step] / tail;
    }
    return weight * utility_slope(world, spend);
}

/* Each `by_` is what a little more of that quantity adds to the rest of the episode's utility. */
static void run_backwards(const policy_t *policy, const world_t *world, const episode_t *episode,
                          const record_t *records, double *gradient, double *visits) {
    const plant_t *plant = episode->plant;
    const double settled = settled_share(plant, world->slots), slow = plant->slow_share;
    const double max_price = 3 * (1 + world->change_cost) * utility_slope(world, 0);
    double by_level = last_price(world, episode, records) / records[world->steps - 1].fall;
    double by_slow_level = by_level * slow / (1 - slow);
    double by_seen = 0, by_octaves = 0, by_harvest = 0, by_average[AVERAGES] = {0};
    for (int32_t step = world->steps - 1; step >= 0; step--) {
        const record_t *record = records + step;
        const double by_settling = settled * (by_slow_level * (1 - slow) - by_level * slow);
        by_slow_level -= by_settling;
        const double by_end = by_level + by_settling;
        by_level = record->outage ? world->outage_price / record->fall : by_end * record->kept;
        /* A spend that is spread through the step changes the flows for only half of it. */
        const int is_spread = plant->real && !record->outage && record->kept > 0;
        const double price = (is_spread ? (by_level + by_end) / 2 : by_level) * record->fall;

        /* The next step infers its harvest from this one's spend and level. */
        const double net_price = price - by_harvest;
        const double by_spend =
            record->open * (marginal(world, episode, records, step) - net_price);
        double by_read = record->limit == AT_EMPTY ? by_spend * record->limit_by_level : 0;
        if (record->open_by_level > 0) {
            const double gain = episode->weight[step] * at_spend(world, world->gain, record->spend);
            by_read += record->open_by_level * (gain - net_price * record->spend);
        }
        const double push = by_spend * record->wanted * LN2;
        by_octaves = policy->inertia * by_octaves + (record->limit == FREE ? push : 0);
        const double by_tables = (1 - policy->inertia) * by_octaves;
        by_seen = (1 - policy->filter) * by_seen + by_tables * record->by_signal[0] - by_harvest;
        by_harvest = 0;
        for (int index = 0; index < AVERAGES; index++) {
            by_average[index] *= 1 - policy->memory[index];
            by_average[index] += by_tables * record->by_signal[1 + index];
            by_harvest += policy->memory[index] * by_average[index];
        }
        by_harvest = clip(by_harvest, -max_price, max_price);
        by_seen += by_harvest;
        by_read += policy->filter * by_seen;
        by_level += by_read * record->read_by_level;
        by_level = clip(by_level, -max_price / record->fall, max_price / record->fall);
        /* A table that has run past a limit has no gradient, so it is drawn back when that would
         * pay. */
        const int stuck = record->limit != FREE && (record->limit == AT_LEAST) == (by_spend > 0);
        const double pull = stuck ? by_spend * (record->spend + policy->offset) * LN2 : 0;
        credit(record, by_tables + pull, gradient, visits);
    }
}

__attribute__((flatten)) void learn(const policy_t *policy, const world_t *world,
                                    const episode_t *episodes, int32_t count, record_t *records,
                                    double *gradient, double *visits) {
    for (const episode_t *episode = episodes; episode < episodes + count; episode++) {
        run_forwards(policy, world, episode, records);
        run_backwards(policy, world, episode, records, gradient, visits);
    }
}

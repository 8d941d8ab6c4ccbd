/* The lookup policy in floating point, as a part of tables.c. */

#define LN2 0.6931471805599453

enum { FREE, AT_LEAST, AT_MOST, AT_EMPTY };

static double clip(double value, double low, double high) {
    return value < low ? low : value > high ? high : value;
}

static double absolute(double value) {
    return value < 0 ? -value : value;
}

static double wrap(double turn) {
    return turn - (double)(int32_t)(turn + 4) + 4;
}

static double power_of_two(double octaves) {
    const double x = clip(octaves, -12, 12) * (LN2 / 16);
    double power = 1 + x * (1 + x * (0.5 + x * (1. / 6 + x * (1. / 24 + x * (1. / 120)))));
    for (int squarings = 0; squarings < 4; squarings++) {
        power *= power;
    }
    return power;
}

/* Returns the fraction's derivative by the signal. */
static double locate(const policy_t *policy, const int32_t *axis, double value, place_t *place) {
    const double *knots = policy->knots + axis[1];
    int32_t low = 0;
    for (int32_t knot = 1; knot < axis[2]; knot++) {
        low += value >= knots[knot];
    }
    const int last = low == axis[2] - 1;
    *place = (place_t){low, last ? 0 : low + 1, 0};
    if ((last && axis[0] < FIRST_CYCLE) || value <= knots[low]) {
        return 0;
    }
    const double slope = 1 / ((last ? 1 : knots[low + 1]) - knots[low]);
    place->fraction = (value - knots[low]) * slope;
    return slope;
}

/* A term's value. Adds its slope along each of its axes' fractions to `by_fraction`. */
static inline double read_term(const policy_t *policy, const int32_t *term, const place_t *places,
                               blend_t *blend, double *by_fraction) {
    const place_t z = places[term[0]], y = places[term[1]], x = places[term[2]];
    const int32_t row = policy->axis[3 * term[2] + 2], plane = row * policy->axis[3 * term[1] + 2];
    const int x_rank = (y.fraction > x.fraction) + (z.fraction > x.fraction);
    const int y_rank = (x.fraction >= y.fraction) + (z.fraction > y.fraction);
    const int z_rank = 3 - x_rank - y_rank;
    int32_t steps[3];
    double fractions[3], rises[3];
    steps[x_rank] = x.high - x.low;
    steps[y_rank] = (y.high - y.low) * row;
    steps[z_rank] = (z.high - z.low) * plane;
    fractions[x_rank] = x.fraction;
    fractions[y_rank] = y.fraction;
    fractions[z_rank] = z.fraction;
    int32_t *corners = blend->corners;
    corners[0] = term[3] + z.low * plane + y.low * row + x.low;
    blend->weights[0] = 1 - fractions[0];
    double octaves = policy->octaves[corners[0]];
    for (int rank = 0; rank < 3; rank++) {
        corners[rank + 1] = corners[rank] + steps[rank];
        blend->weights[rank + 1] = fractions[rank] - (rank < 2 ? fractions[rank + 1] : 0);
        rises[rank] = policy->octaves[corners[rank + 1]] - policy->octaves[corners[rank]];
        octaves += fractions[rank] * rises[rank];
    }
    by_fraction[term[0]] += rises[z_rank];
    by_fraction[term[1]] += rises[y_rank];
    by_fraction[term[2]] += rises[x_rank];
    return octaves;
}

static void find_phase(const policy_t *policy, memory_t *memory) {
    const double both = absolute(memory->light_x) + absolute(memory->light_y);
    memory->clock_valid_cycles -= memory->clock_valid_cycles > 0;
    if (both == 0) {
        return;
    }
    double centre = absolute(memory->light_y) / both / 4;
    centre = memory->light_x < 0 ? 0.5 - centre : centre;
    centre = memory->light_y < 0 ? -centre : centre;
    if (memory->locked) {
        const double slip = wrap(centre - memory->centre + 0.5) - 0.5;
        memory->trim = clip(memory->trim + slip / 8, -policy->max_trim, policy->max_trim);
    }
    memory->centre = centre;
    memory->locked = 1;
    const double error = wrap(policy->peak - centre - memory->offset + 0.5) - 0.5;
    const int telling = both >= policy->least_light;
    memory->phase_mismatches = absolute(error) < 1. / 8 ? 0 : memory->phase_mismatches + telling;
    memory->clock_valid_cycles = memory->phase_mismatches < 10 ? memory->clock_valid_cycles : 0;
    memory->offset = memory->clock_valid_cycles > 0 ? memory->offset : policy->peak - centre;
    memory->light_x *= 0.75;
    memory->light_y *= 0.75;
}

static void tick(const policy_t *policy, memory_t *memory, double harvest) {
    const double phase = memory->turn[0];
    for (int cycle = 0; cycle < CYCLES; cycle++) {
        memory->turn[cycle] += policy->turn[cycle] * (cycle ? 1 : 1 - memory->trim) + 1e-12;
        memory->turn[cycle] -= memory->turn[cycle] >= 1;
    }
    if (policy->recovers) {
        const double ceiling = memory->average[AVERAGES - 1];
        const double light = clip(harvest, 0, ceiling > 0 ? ceiling : 0);
        memory->light_x += phase < 0.25 || phase >= 0.75 ? light : -light;
        memory->light_y += phase < 0.5 ? light : -light;
        if (memory->turn[0] < phase) {
            find_phase(policy, memory);
        }
    }
}

void start(const policy_t *policy, memory_t *memory, const double *phases, int32_t timed) {
    for (int index = 0; index < AVERAGES; index++) {
        memory->average[index] = 1;
    }
    for (int cycle = 0; cycle < CYCLES; cycle++) {
        memory->turn[cycle] = cycle ? phases[cycle] : 0;
    }
    memory->offset = phases[0];
    memory->clock_valid_cycles = timed ? policy->clock_valid_cycles : 0;
    memory->light_x = memory->light_y = memory->centre = memory->trim = 0;
    memory->stepped = memory->locked = memory->phase_mismatches = 0;
}

double decide(const policy_t *policy, memory_t *memory, double level, double floor, double coldness,
              record_t *record) {
    double signals[SIGNALS], slopes[MAX_AXES], harvest = 0, seen = level;
    if (memory->stepped) {
        seen = memory->level + policy->filter * (level - memory->level);
        harvest = seen - memory->level + memory->spend;
    }
    signals[0] = (seen - policy->floor) / policy->span;
    for (int index = 0; index < AVERAGES; index++) {
        if (memory->stepped) {
            memory->average[index] += policy->memory[index] * (harvest - memory->average[index]);
        }
        signals[1 + index] = memory->average[index];
    }
    signals[COLDNESS] = coldness;
    for (int cycle = 0; cycle < CYCLES; cycle++) {
        signals[FIRST_CYCLE + cycle] =
            cycle ? memory->turn[cycle] : wrap(memory->turn[0] + memory->offset);
    }
    place_t places[MAX_AXES];
    double by_fraction[MAX_AXES];
    for (int32_t index = 0; index < policy->axes; index++) {
        const int32_t *axis = policy->axis + 3 * index;
        slopes[index] = locate(policy, axis, signals[axis[0]], places + index);
        by_fraction[index] = 0;
    }

    const int dated = memory->clock_valid_cycles > 0;
    const int active =
        1 << ALWAYS | 1 << (dated || memory->locked ? TIMED : NO_PHASE) | dated << DATED;
    double octaves = 0;
    record->terms = 0;
    for (const int32_t *term = policy->term; term < policy->term + 5 * policy->terms; term += 5) {
        if (active >> term[4] & 1) {
            blend_t *blend = record->blends + record->terms++;
            octaves += read_term(policy, term, places, blend, by_fraction);
        }
    }
    for (int signal = 0; signal < SIGNALS; signal++) {
        record->by_signal[signal] = 0;
    }
    for (int32_t index = 0; index < policy->axes; index++) {
        record->by_signal[policy->axis[3 * index]] += slopes[index] * by_fraction[index];
    }
    record->by_signal[0] /= policy->span;
    octaves += memory->stepped ? policy->inertia * (memory->octaves - octaves) : 0;
    record->wanted = (1 + policy->offset) * power_of_two(octaves);

    const double wanted = record->wanted - policy->offset;
    const double affordable = clip(level - floor, 0, policy->span) * policy->safe_share;
    double spend = clip(wanted, policy->min_spend, policy->max_spend);
    record->limit = spend > affordable ? AT_EMPTY
                    : wanted < spend   ? AT_LEAST
                    : wanted > spend   ? AT_MOST
                                       : FREE;
    record->limit_by_level = level > floor ? policy->safe_share : 0;
    spend = spend > affordable ? affordable : spend;
    record->spend = memory->spend = spend;
    memory->level = seen;
    memory->octaves = octaves;
    memory->stepped = 1;
    tick(policy, memory, harvest);
    return spend;
}

"""The controller's arithmetic in unbounded integers, written from its description and sharing no code with it."""

from bisect import bisect_right
from fractions import Fraction
from math import ceil, floor

from joulewise_codegen.level_rules import CurveRule, StepsRule

BIAS = 8192


def curve(xs, ys, x):
    at = bisect_right(xs, x) - 1
    if at < 0 or at == len(xs) - 1:
        return ys[max(at, 0)]
    return ys[at] + (ys[at + 1] - ys[at]) * ((x - xs[at]) * 4096 // (xs[at + 1] - xs[at])) // 4096


def scaled(value, factor):
    return value * factor.multiplier // 2**factor.shift


def interpolate(values, places):
    """`places` has (size, low, 64ths) for each axis. Each 64th of a cell takes the corner of the axes that reach it."""
    total = 0
    for sixty_fourth in range(64):
        index = 0
        for size, low, fraction in places:
            index = index * size + (low + (sixty_fourth < fraction)) % size
        total += values[index]
    return (total + 8) // 16


def centre_of(x, y):
    """The direction of (x, y) in 65536ths of a turn, measured along a diamond."""
    drop = max((abs(x) + abs(y)).bit_length() - 16, 0)
    part, whole = abs(y) >> drop, (abs(x) + abs(y)) >> drop
    angle = part * 256 // whole * 64
    angle = 32768 - angle if x < 0 else angle
    return (-angle if y < 0 else angle) % 65536


class Lookup:
    def __init__(self, frame, rule):
        self.rule, self.slot_s, self.recovery = rule, frame.slot_s, rule.recovery
        self.sums = {average.name: average.initial * 2**average.shift for average in rule.averages}
        self.trim = 0

    def resume(self, now):
        seconds = 2**32 - 1 if now is None else now
        self.turns = {c.name: seconds % c.period_s * round(2**32 / c.period_s) % 2**32 for c in self.rule.cycles}
        self.clock_valid_cycles = 0 if now is None else self.recovery.clock_valid_cycles if self.recovery else 1
        self.x = self.y = self.offset = self.phase_mismatches = 0
        self.centre = self.code = None
        if self.recovery:
            main = self.rule.cycles[0].name
            self.offset, self.turns[main] = self.turns[main] // 65536, 0

    def place(self, axis, value):
        knots, cyclic = list(axis.knots), any(cycle.name == axis.signal for cycle in self.rule.cycles)
        low, ends = max(bisect_right(knots, value) - 1, 0), knots + [65536] * cyclic
        if low + 1 == len(ends) or value <= knots[low]:
            return len(knots), low, 0
        return len(knots), low, (value - knots[low]) * 64 // (ends[low + 1] - knots[low])

    def follow(self, phase, light):
        self.x += light if phase < 16384 or phase >= 49152 else -light
        self.y += light if phase < 32768 else -light

    def end_cycle(self):
        self.clock_valid_cycles -= 0 < self.clock_valid_cycles < 65535
        if self.x or self.y:
            centre, most = centre_of(self.x, self.y), self.recovery.max_trim
            if self.centre is not None:
                self.trim = min(max(self.trim + ((centre - self.centre + 32772) % 65536 - 32768) // 8, -most), most)
            self.centre = centre
            agrees = -8192 <= (self.recovery.peak - centre - self.offset + 32768) % 65536 - 32768 < 8192
            telling = abs(self.x) + abs(self.y) >= self.recovery.least_light
            self.phase_mismatches = 0 if agrees else self.phase_mismatches + telling
            self.clock_valid_cycles *= self.phase_mismatches < 10
            self.offset = self.offset if self.clock_valid_cycles else self.recovery.peak - centre
            self.x, self.y = (value - int(value / 4) for value in (self.x, self.y))

    def tick(self, light):
        for index, cycle in enumerate(self.rule.cycles):
            before, step = self.turns[cycle.name], -(-self.slot_s * 2**32 // cycle.period_s) % 2**32
            recovering = self.recovery and index == 0
            if recovering:
                self.follow(before // 65536, light // 2**self.recovery.shift)
                factor, most = self.rule.trim_to_turn(self.slot_s), self.recovery.max_trim
                step += scaled(most, factor) - scaled(most + self.trim, factor)
            self.turns[cycle.name] = (before + step) % 2**32
            if recovering and self.turns[cycle.name] // 65536 < before // 65536:
                self.end_cycle()

    def decide(self, level, harvest):
        signals = {"level": level}
        for average in self.rule.averages:
            if harvest is not None:
                self.sums[average.name] += harvest - self.sums[average.name] // 2**average.shift
            signals[average.name] = self.sums[average.name] // 2**average.shift
        for index, cycle in enumerate(self.rule.cycles):
            signals[cycle.name] = (self.turns[cycle.name] // 65536 + self.offset * (index == 0)) % 65536
        active = ["always", "timed" if self.clock_valid_cycles or self.centre is not None else "no_phase"] + [
            "dated"
        ] * bool(self.clock_valid_cycles)
        code = self.rule.base_code
        for term in self.rule.terms:
            if term.when in active:
                code += interpolate(term.values, [self.place(axis, signals[axis.signal]) for axis in term.axes]) - 512
        code = min(max(code, 0), 1023)
        if self.code is not None:
            exact = code + Fraction((self.code - code) * self.rule.inertia, 64)
            code = ceil(exact) if code > self.code else floor(exact)
        self.code = code
        self.tick(max(min(harvest or 0, signals[self.recovery.ceiling]) - BIAS, 0) if self.recovery else 0)
        octave, rest = divmod(code, 64)
        return max((32768 + rest * (672 + 11 * rest // 2) // 2) * 2**octave // 32768 - self.rule.offset, 0)


class Reference:
    def __init__(self, program, now):
        self.frame, self.rule = program.frame, program.rule
        self.lookup = None if isinstance(self.rule, CurveRule | StepsRule) else Lookup(self.frame, self.rule)
        self.resume(now)

    def resume(self, now):
        self.owed, self.ledger, self.runs, self.level_sum = Fraction(0), None, 0, None
        if self.lookup:
            self.lookup.resume(now)

    def ran(self, runs):
        self.runs = min(runs, self.frame.max_runs)

    def level(self, millivolts):
        return curve(self.frame.gauge_mv, self.frame.gauge_level, millivolts)

    def filtered(self, level):
        size = 2**self.frame.filter_shift
        self.level_sum = level * size if self.level_sum is None else self.level_sum + level - self.level_sum // size
        return self.level_sum // size

    def harvest(self, level):
        stored = scaled(level, self.frame.quanta_per_level)
        if self.ledger is None:
            self.ledger = stored
            return None
        self.ledger -= self.runs * 2**self.frame.rate_shift
        seen = min(max(stored - self.ledger, -BIAS), 65535 - BIAS)
        self.ledger += seen
        return seen + BIAS

    def wanted(self, level):
        if isinstance(self.rule, CurveRule):
            return curve(self.rule.levels, self.rule.rates, level)
        if isinstance(self.rule, StepsRule):
            return [0, *self.rule.rates][sum(level > threshold for threshold in self.rule.thresholds)]
        return self.lookup.decide(level, self.harvest(level))

    def step(self, millivolts):
        frame = self.frame
        rate = min(max(self.wanted(self.filtered(self.level(millivolts))), frame.min_rate), frame.max_rate)
        runs, self.owed = divmod(self.owed + Fraction(rate, 2**frame.rate_shift), 1)
        spare = max(self.level(millivolts - frame.margin_mv) - frame.reserve_level, 0)
        self.runs = min(runs, scaled(spare, frame.runs_per_level))
        return self.runs

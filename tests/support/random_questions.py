"""Random small probabilities on random small networks, each written in one of many equivalent ways."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from tests.support.box_equation import Change, SmallNetwork
from tests.support.estimating import estimate

_POISSON, _GEOMETRIC, _BERNOULLI = "poisson({})", "floor(exponential(1/{}))", "bernoulli({})"


def _between(random, low, high):
    """Even in the logarithm, with two digits."""
    return float(f"{np.exp(random.uniform(np.log(low), np.log(high))):.2g}")


def _base(random):
    """Its first reaction makes A."""
    n, d, m = int(random.integers(8, 20)), _between(random, 0.3, 2), int(random.integers(3, 8))
    decay = ("A ->", f"{d}*A")
    bases = [
        ({"A": n}, [("-> A", f"{n * d:.3g}"), decay]),
        ({"A": 0}, [("-> A", f"{n * d:.3g}"), decay]),
        ({"A": n}, [("-> A", f"{n * d:.3g}"), ("2 A ->", f"{d / n / 2:.3g}*A*(A - 1)")]),
        ({"A": n}, [("-> A", f"{2 * d}*A/(1 + A/{n})"), decay]),
        ({"A": n, "B": m}, [("-> A", f"{n * d / m:.3g}*B"), decay, ("-> B", f"{m * 0.8:.3g}"), ("B ->", "0.8*B")]),
        ({"A": n, "B": 0}, [("-> A", f"{n * d:.3g}"), ("A -> B", f"{d}*A"), ("B ->", f"{n * d / m:.3g}*B")]),
        ({"A": 0, "B": 1}, [("-> A", f"{2 * n * d:.3g}*B"), decay, ("-> B", "3*(B < 1)"), ("B ->", "3*B")]),
        ({"A": 2, "B": m + 3}, [("-> A", f"{3 * n * d:.3g}/(1 + B^2)"), decay, ("-> B", f"{m + 3}"), ("B ->", "B")]),
        ({"A": m, "B": 34}, [("B -> A", f"{d / 20:.3g}*A*B"), decay]),
    ]  # fmt: skip
    start, reactions = bases[random.integers(len(bases))]
    return SmallNetwork(start, {name: 110 if name == "A" else 34 for name in start}, reactions)


def _twist(network, random, t):
    """Add a further route, or an event."""
    slow, boost = _between(random, 1e-8, 1e-3), _between(random, 0.5, 5)
    when, (scheme, rate) = round(t * random.uniform(0.1, 0.95), 2), network.reactions[0]
    kind = random.integers(11)

    def switch(most, factor):
        network.start["G"], network.most["G"] = 0, most
        network.reactions[0] = (scheme, f"({rate})*({factor})")

    if kind == 0:  # a mutation
        switch(1, f"1 + {boost}*G" if random.random() < 0.7 else "1 - G")
        network.reactions.append(("-> G", f"{slow}*(1 - G)" + random.choice(["", "*A/10"])))
    elif kind == 1:  # two in a row
        switch(2, f"1 + {boost}*(G > 1)")
        network.reactions += [("-> G", f"{slow**0.5:.2g}*(G == {k})") for k in (0, 1)]
    elif kind == 2:  # a state that is seldom entered, and soon left
        switch(1, f"1 + {3 * boost:.2g}*G")
        network.reactions += [("-> G", f"{slow}*(1 - G)"), ("G ->", "2*G")]
    elif kind == 3:
        network.reactions.append((f"-> {random.integers(8, 30)} A", f"{_between(random, 1e-7, 3e-2)}"))
    elif kind == 4:
        network.timed.append((when, Change("A", random.choice(["0", "A + 8", "A*2"]))))
    elif kind == 5:
        network.timed.append((when, Change("A", "A", (_GEOMETRIC, _between(random, 1, 4)))))
    elif kind == 6:
        network.drawn.append(Change("A", str(network.start["A"]), (_GEOMETRIC, _between(random, 1, 4))))
    elif kind == 7:
        switch(1, f"1 + {boost}*G")
        network.drawn.append(Change("G", "0", (_BERNOULLI, slow)))
    elif kind == 8:  # bursts of random size
        network.start["G"], network.most["G"] = 0, 1
        network.reactions.append(("-> G", f"{_between(random, 1e-3, 3)}"))
        network.triggered.append(("G > 0", [Change("A", "A", (_GEOMETRIC, _between(random, 1, 3))), Change("G", "0")]))
    elif kind == 9 and "B" in network.start:  # a latch on the other species
        switch(1, f"1 + {boost}*G")
        network.triggered.append((f"(B >= {random.integers(17, 24)})*(G < 1)", [Change("G", "1")]))
    elif kind == 9:
        switch(20, "0.5 + G/4")
        network.drawn.append(Change("G", "0", (_POISSON, 2)))


def _ever(f, n, t):
    """Ways to ask whether the whole number ``f`` reaches ``n`` by ``t``."""
    return [
        f"ever({f} >= {n})", f"peak({f}) >= {n}", f"{n - 1} < peak({f})", f"trough(-({f})) <= {-n}",
        f"first({f} >= {n}) < {t}", f"first({f} > {n - 1}) < time", f"not (peak({f}) < {n})",
        f"ever(not ({f} < {n}))", f"ever({f} == {n}) or ever({f} > {n})", f"peak(({f})/70) >= {n}/70",
        f"peak(3*({f}) + 5) - 5 >= {3 * n}", f"ever({f} >= {n}) == 1", f"not (first({f} >= {n}) >= {t})",
    ]  # fmt: skip


def _now(f, n):
    return [
        f"{f} >= {n}", f"not ({f} < {n})", f"({f})/70 >= {n}/70", f"{f} == {n} or {f} > {n}", f"1 - ({f}) <= {1 - n}",
    ]  # fmt: skip


def _level(chance_of, wanted):
    """The least whole level with no more than the ``wanted`` chance, or the last with any."""
    low, high = -60, 90
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if chance_of(middle) <= wanted else (middle, high)
    return high if chance_of(high) > 1e-4 * wanted else low


@dataclass(frozen=True)
class Case:
    network: SmallNetwork
    text: str
    t: float
    chance: float
    scale: float  # the observable is shift + scale times the event
    shift: float
    other_times: tuple = ()  # that are asked as well, and not judged

    def run(self, method, seed, rtol=0.2, **options):
        """The result, and its error and half-width as shares of the chance."""
        unit = abs(self.scale) * self.chance
        goal = {"atol": rtol * unit} if self.shift else {"rtol": rtol}
        times = [self.t, *self.other_times]
        result = estimate(self.network.dynamics(), self.text, times, method, seed=seed, **goal, **options)
        error = result.mean[0] - self.shift - self.scale * self.chance
        return result, error / unit, result._half_width[0] / unit


@cache
def case(seed, rarest=1e-7, commonest=1e-3):
    random = np.random.default_rng(seed)
    while True:
        network, t = _base(random), _between(random, 1, 12)
        _twist(network, random, t)
        text, chance = _question(network, random, t, _between(random, rarest, commonest))
        if 1e-3 * rarest < chance < 0.3:
            break
    outer = [
        ("{}", 1, 0), ("{}", 1, 0), ("{}", 1, 0), ("1e3*({})", 1e3, 0), ("5 - 2*({})", -2, 5), ("not ({})", -1, 1),
        ("1 - (not ({}))", 1, 0), ("piecewise(1, {}, 0)", 1, 0),
    ]  # fmt: skip
    form, scale, shift = outer[random.integers(len(outer))]
    other_times = [(), (), (0.97 * t,), (1.1 * t,)][random.integers(4)]
    return Case(network, form.format(text), t, chance, scale, shift, other_times)


def _question(network, random, t, wanted):
    def pick(texts):
        return str(random.choice(texts))

    names = ["A", "A", "A", "A", "-A", *(["A + B", "A - B"] if "B" in network.start else [])]
    f, other, kind = pick(names), pick(["-A", *(["B", "-B"] if "B" in network.start else [])]), random.integers(6)
    if kind == 0:
        p = network.solve(t)[1]
        n = _level(lambda n: p @ network.values(f"{f} >= {n}"), wanted)
        return pick(_now(f, n)), p @ network.values(f"{f} >= {n}")
    by = round(round(t * random.uniform(0.1, 0.9), 2) + 0.005, 3) if kind == 1 else t
    n = _level(lambda n: network.solve(by, f"{f} >= {n}")[0], wanted)
    chance, without = network.solve(by, f"{f} >= {n}")
    if kind == 1:
        return pick([f"first({f} >= {n}) < {by}", f"ever({f} >= {n} and time < {by})"]), chance
    first = pick(_ever(f, n, t))
    if kind == 2:
        m = _level(lambda m: network.solve(t, f"{other} >= {m}")[0], wanted)
        second = pick(_ever(other, m, t))
        texts = [
            f"({first}) or ({second})", f"ever({f} >= {n} or {other} >= {m})", f"({first}) + ({second}) > 0",
            f"not ((not ({first})) and (not ({second})))", f"max({first}, {second})",
        ]  # fmt: skip
        return pick(texts), network.solve(t, f"({f} >= {n}) | ({other} >= {m})")[0]
    if kind == 3:  # the outcome, and then a usual end
        p = network.solve(t)[1]
        m = _level(lambda m: p @ network.values(f"{other} >= {m}"), 0.5)
        texts = [f"({first}) and ({pick(_now(other, m))})", f"({first})*({pick(_now(other, m))})"]
        return pick(texts), (p - without) @ network.values(f"{other} >= {m}")
    return first, chance


PLAIN_PATHS = 200_000  # for the methods that do not split


def common_case(seed):
    """One that plain paths can reach."""
    return case(seed, 1e-3, 1e-1)

"""Models with known answers to questions other than a mean. The answers are the master equation's."""

from tests.support.networks import build
from tests.support.written_models import written


def birth_death():
    return build({"X": 40}, [("-> X", "1"), ("X ->", "0.025*X")])


def isomerisation():
    return build({"A": 100, "B": 0}, [("A -> B", "0.12*A"), ("B -> A", "B")])


def futile_cycle():
    reactions = [
        ("S1 + S2 -> S3", "S1*S2"), ("S3 -> S1 + S2", "S3"), ("S3 -> S1 + S5", "0.1*S3"),
        ("S4 + S5 -> S6", "S4*S5"), ("S6 -> S4 + S5", "S6"), ("S6 -> S4 + S2", "0.1*S6"),
    ]  # fmt: skip
    return build({"S1": 1, "S2": 50, "S3": 0, "S4": 1, "S5": 50, "S6": 0}, reactions)


def yeast_polarisation():
    reactions = [
        ("-> R", "0.0038"), ("R ->", "0.0004*R"), ("R -> RL", "0.084*R"), ("RL -> R", "0.01*RL"),
        ("RL + G -> Ga + Gbg", "0.011*RL*G"), ("Ga -> Gd", "0.1*Ga"), ("Gd + Gbg -> G", "1050*Gd*Gbg"),
        ("-> RL", "3.21"),
    ]  # fmt: skip
    return build({"R": 50, "RL": 0, "G": 50, "Ga": 0, "Gbg": 0, "Gd": 0}, reactions)


def motility():
    reactions = [
        ("-> C", "0.1"), ("C ->", "0.0002*C"), ("-> S", "f"), ("S ->", "0.0002*S"), ("Sh -> S + h + H", "Sh"),
        ("H ->", "0.0002*H"), ("S + h -> Sh", "0.01*S*h"), ("Sh -> S + h", "0.1*Sh"), ("C + f -> Cf", "0.02*C*f"),
        ("Cf -> C + f", "0.1*Cf"), ("C + h -> Ch", "0.01*C*h"), ("Ch -> C + h", "0.1*Ch"),
    ]  # fmt: skip
    return build({"C": 10, "S": 10, "H": 10, "f": 1, "h": 1, "Sh": 1, "Cf": 1, "Ch": 1}, reactions)


def self_repressing_gene():
    """E first(P >= 5) up to t = 10 is 6.381079."""
    reactions = [
        ("Off -> On", "10*Off"), ("On -> Off", "10*On"), ("-> P", "2*On"), ("P ->", "0.1*P"),
        ("P + On -> Off", "0.1*P*On"),
    ]  # fmt: skip
    return build({"Off": 1, "On": 0, "P": 0}, reactions)


def two_state_model():
    """`two_state_gene`, as a user would write it."""
    reactions = [
        ({"Off": 1}, {"On": 1}, "k"),
        ({"On": 1}, {"Off": 1}, "k"),
        ({}, {"M": 1}, "50*On"),
        ({"M": 1}, {}, "M"),
    ]
    return written({"Off": 1, "On": 0, "M": 0}, reactions, {"k": 0.5}, abundant=["M"])


def two_state_gene():
    """At rest, as at t = 30, M has mean 25 and Fano factor 13.5, and is zero with probability 0.0801968."""
    reactions = [("Off -> On", "0.5*Off"), ("On -> Off", "0.5*On"), ("-> M", "50*On"), ("M ->", "M")]
    return build({"Off": 1, "On": 0, "M": 0}, reactions, abundant=["M"])


def toggle(a=50):
    """E U(10) is 31.0572944, and its derivative in a is 1.189701."""
    reactions = [("-> U", "a/(1 + V^2.5)"), ("-> V", "16/(1 + U)"), ("U ->", "U"), ("V ->", "V")]
    return build({"U": 0, "V": 0}, reactions, {"a": a})


def toggle_model():
    reactions = [
        ({}, {"U": 1}, "a/(1 + V**2.5)"),
        ({}, {"V": 1}, "16/(1 + U)"),
        ({"U": 1}, {}, "U"),
        ({"V": 1}, {}, "V"),
    ]
    return written({"U": 0, "V": 0}, reactions, {"a": 50})


TOGGLE_DIFFERENCE = 0.5949454  # in E U(10), from a = 50 to 50.5

# The rare events of the weighted-SSA literature: model, observable, time and probability.
RARE = {
    "birth and death": (birth_death, "ever(X >= 80)", 100, 2.985961e-7),
    "isomerisation": (isomerisation, "ever(B >= 30)", 10, 1.191148e-5),
    "futile cycle": (futile_cycle, "ever(S5 <= 25)", 100, 1.738153e-7),
    "yeast polarisation": (yeast_polarisation, "ever(Gbg >= 50)", 20, 1.67e-6),
    "motility": (motility, "ever(C >= 20)", 10, 2.414579e-7),
}

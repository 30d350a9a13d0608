"""Random numbers in vector lanes: xoshiro256+ (Blackman and Vigna), and a logarithm without calls or branches."""

import math
import struct

from ..compiler.emit import Body, Module
from .tree_layout import DRAW_WIDTH, DRAWS

_ONE, _ROOT_HALF, _TWO_TO_52 = (struct.unpack("q", struct.pack("d", v))[0] for v in (1.0, math.sqrt(0.5), 2.0**52))


def _as_real(body: Body, bits: str) -> str:
    return body.let(f"bitcast {body.word} {bits} to {body.real}")


def uniforms(body: Body, row: int, count: int) -> list[str]:
    """Draw from (0, 1), advancing the generator in rows ``row`` to ``row + 3`` of ``%x``."""
    a, b, c, d = (body.load("%x", row + k, body.word) for k in range(4))
    draws = []
    for _ in range(count):
        top = body.op("lshr", body.op("add", a, d), 12)
        draws.append(body.op("fsub", _as_real(body, body.op("or", top, _ONE)), 1.0 - 2.0**-53))
        shifted = body.op("shl", b, 17)
        c, d = body.op("xor", c, a), body.op("xor", d, b)
        b, a = body.op("xor", b, c), body.op("xor", a, d)
        c, d = body.op("xor", c, shifted), body.op("or", body.op("shl", d, 45), body.op("lshr", d, 19))
    for k, word in enumerate((a, b, c, d)):
        body.store(word, "%x", row + k, body.word)
    return draws


def logarithm(body: Body, value: str) -> str:
    """log of a positive, normal number, to about one part in 10^15."""
    # value = 2^e·m with m in [1/√2, √2), and log m = 2·artanh(s) with s = (m − 1)/(m + 1).
    bits = body.op("add", body.let(f"bitcast {body.real} {value} to {body.word}"), _ONE - _ROOT_HALF)
    exponent = body.op("fsub", _as_real(body, body.op("or", body.op("lshr", bits, 52), _TWO_TO_52)), 2.0**52 + 1023)
    mantissa = _as_real(body, body.op("add", body.op("and", bits, 2**52 - 1), _ROOT_HALF))
    s = body.op("fdiv", body.op("fsub", mantissa, 1.0), body.op("fadd", mantissa, 1.0))
    power = body.op("fmul", s, s)
    terms = [body.literal(2 / (2 * k + 1)) for k in range(9)]
    while len(terms) > 1:  # Estrin's scheme: a shorter chain of dependent operations than Horner's
        paired = [body.intrinsic("fmuladd", terms[k + 1], power, terms[k]) for k in range(0, len(terms) - 1, 2)]
        terms = paired + terms[2 * len(paired) :]
        power = body.op("fmul", power, power)
    return body.intrinsic("fmuladd", exponent, body.literal(math.log(2)), body.op("fmul", s, terms[0]))


def refill(module: Module) -> str:
    """The IR of a function that fills `Tree.draws`, and gives 0."""
    body, rows = Body(module, DRAW_WIDTH), DRAWS // DRAW_WIDTH
    for k, draw in enumerate(uniforms(body, 0, 2 * rows)):
        body.store(logarithm(body, draw) if k < rows else draw, "%x", 4 + k)
    return "\n".join([module.ir(), "define i64 @entry(ptr %x, i64 %unused) nounwind {", *body.lines, "ret i64 0", "}"])

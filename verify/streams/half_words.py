"""The ziggurat's fast path on half words, fused with the generator, in explicit vector instructions.

The generator keeps the processor's shifters busy, and the ziggurat its loads from memory, so together they
take little longer than either. numba does not vectorise the pair, hence this is written for LLVM directly.
Each batch uses the words that the batch before it made, so that neither half waits for the other.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.extending import intrinsic

from derive.numerics.array_type import Array
from verify.streams.generator import WIDTH, advance

PICKS = 1 << 11  # of a ziggurat; with fewer, more draws take the slow path; with more, it crowds the cache
_LANES, _STEPS = 4, 4  # a batch advances so many lanes of the generator, one AVX2 register, so many times
BATCH = 2 * _LANES * _STEPS  # variates

_HALF, _WORD = ir.IntType(32), ir.IntType(64)
_WORDS = ir.VectorType(_WORD, _LANES)
_HALVES, _PATTERNS, _DOUBLES = (ir.VectorType(kind, 2 * _LANES) for kind in (_HALF, _WORD, ir.DoubleType()))


def plain_batch(
    state: Array, words: Array, units: Array, first: int, folded: bool, out: Array, at: int
) -> bool:
    """Writes `BATCH` variates from `out[at]` on, and replaces the `words` that they came from by new ones.

    It returns whether some pick was below `first`. `units` must be 0 there, which leaves a zero with the sign
    of the half word. If `folded`, all signs are dropped. This version defines what `batch` does.
    """
    halves, lanes = words.view(np.int32)[:BATCH].copy(), state.reshape(4, WIDTH)[:, :_LANES]
    values = halves * units[halves % PICKS]
    out[at : at + BATCH] = abs(values) if folded else values
    for row in words[: BATCH // 2].reshape(_STEPS, _LANES):
        row[:], *lanes[:] = getattr(advance, "py_func", advance)(*lanes.copy())
    return bool((halves % PICKS < first).any())


def _advance(builder: ir.IRBuilder, w: Any, x: Any, y: Any, z: Any) -> list[Any]:
    """`generator.advance`, on vectors."""

    def rotated(value: Any, bits: int) -> Any:
        left, right = builder.shl(value, _WORDS([bits] * _LANES)), _WORDS([64 - bits] * _LANES)
        return builder.or_(left, builder.lshr(value, right))

    word = builder.add(rotated(builder.add(w, z), 23), w)
    y, z, shifted = builder.xor(y, w), builder.xor(z, x), builder.shl(x, _WORDS([17] * _LANES))
    return [word, builder.xor(w, z), builder.xor(x, y), builder.xor(y, shifted), rotated(z, 45)]


def _generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
    def place(array: Any, index: int, kind: ir.Type) -> Any:
        return builder.bitcast(builder.gep(array, [_WORD(index)]), kind.as_pointer())

    def spread(scalar: Any, kind: ir.VectorType) -> Any:
        return builder.shuffle_vector(
            builder.insert_element(kind(None), scalar, _HALF(0)), kind(None), _HALVES(None)
        )

    state, words, units, first, folded, out, at = (
        context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
        for kind, value in zip(signature.args, arguments, strict=True)
    )
    out, first = builder.gep(out, [at]), spread(builder.trunc(first, _HALF), _HALVES)
    kept_bits = spread(builder.select(folded, _WORD(2**63 - 1), _WORD(-1)), _PATTERNS)
    rows = [place(state, row * WIDTH, _WORDS) for row in range(4)]
    lanes, missed = [builder.load(row, align=8) for row in rows], _HALVES(None)
    for step in range(_STEPS):
        slot, factors = place(words, step * _LANES, _WORDS), _DOUBLES(None)
        for index in range(2 * _LANES):  # single loads are quicker than a gather, or than unpacking a vector
            half = builder.load(place(builder.bitcast(slot, _HALF.as_pointer()), index, _HALF))
            pick = builder.zext(builder.and_(half, _HALF(PICKS - 1)), _WORD)
            factors = builder.insert_element(factors, builder.load(builder.gep(units, [pick])), _HALF(index))
        halves = builder.bitcast(builder.load(slot, align=8), _HALVES)
        values = builder.bitcast(builder.fmul(builder.sitofp(halves, _DOUBLES), factors), _PATTERNS)
        builder.store(builder.and_(values, kept_bits), place(out, step * 2 * _LANES, _PATTERNS), 8)
        picks = builder.and_(halves, _HALVES([PICKS - 1] * _HALVES.count))
        missed = builder.or_(missed, builder.sub(picks, first))  # negative once a pick has missed
        word, *lanes = _advance(builder, *lanes)
        builder.store(word, slot, 8)
    for row, value in zip(rows, lanes, strict=True):
        builder.store(value, row, 8)
    signs = builder.bitcast(builder.icmp_signed("<", missed, _HALVES(None)), ir.IntType(_HALVES.count))
    return builder.icmp_unsigned("!=", signs, signs.type(0))


@intrinsic
def _batch(
    typing: Any, state: Any, words: Any, units: Any, first: Any, folded: Any, out: Any, at: Any
) -> Any:
    if any((a.layout, a.ndim) != ("C", 1) for a in (state, words, units, out)) or out.dtype != types.float64:
        return None  # numba then refuses the call
    return types.boolean(state, words, units, types.int64, types.boolean, out, types.int64), _generate


batch: Any = plain_batch if config.DISABLE_JIT else _batch  # an intrinsic exists in compiled code only

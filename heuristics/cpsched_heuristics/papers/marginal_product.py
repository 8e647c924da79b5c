"""A marginal product model of a population: groups of linked genes, found by minimum description length."""

import math
from collections.abc import Callable

import numpy as np

from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.jit.decorators import kernel, subroutine


def learn_groups(genes: Ints, alleles: int, stopped: Callable[[], bool] = lambda: False) -> list[list[int]]:
    """From one group a gene, always merge the two groups that most shorten the description (7), while any do.

    `genes[gene, individual]` is below `alleles`. A group of s genes costs log₂ N × (allelesˢ − 1) bits in the model
    (8), and N × the entropy of its patterns in the population (9). The paper omits the − 1, for the frequency that the
    others fix; any two binary genes would then merge for free.
    """
    count, size = genes.shape
    groups = [[gene] for gene in range(count)]
    patterns, variety = genes.copy(), np.full(count, alleles)  # by group: each individual's pattern; how many exist
    counts = np.zeros(max(size, alleles), np.int64)
    bits = np.arange(size + 1) * np.log2(size / np.maximum(1, np.arange(size + 1)))  # of a pattern seen so often
    lengths = np.array([bits[np.bincount(row)].sum() for row in patterns])
    gains = np.zeros((count, count))

    def rate(group: int, partners: int) -> None:
        _fill_gains(patterns, variety, lengths, bits, counts, group, gains[group, :partners])
        gains[:, group] = gains[group]

    for group in range(count):
        if stopped():
            return groups
        rate(group, group)
    while not stopped():
        kept, merged = divmod(int(gains.argmax()), count)
        if gains[kept, merged] <= 0:
            break
        groups[kept], groups[merged] = sorted(groups[kept] + groups[merged]), []
        patterns[kept] = patterns[kept] * variety[merged] + patterns[merged]
        variety[kept] *= variety[merged]
        lengths[kept], lengths[merged] = bits[np.bincount(patterns[kept])].sum(), 0
        gains[merged] = gains[:, merged] = 0
        rate(kept, count)
    return [group for group in groups if group]


@kernel
def _fill_gains(
    patterns: Ints, variety: Ints, lengths: Floats, bits: Floats, counts: Ints, group: int, gains: Floats
) -> None:
    """The bits saved by merging `group` with each of the first groups, or 0 where none can be."""
    bits_a_count = math.log2(patterns.shape[1])
    for other in range(len(gains)):
        joint = variety[group] * variety[other]
        growth = bits_a_count * (joint - variety[group] - variety[other] + 1)
        gains[other] = 0
        # Merging cannot save more than the shorter of the two lengths.
        if other != group and joint <= len(counts) and min(lengths[group], lengths[other]) > growth:
            joint_length = _joint_length(patterns[group], patterns[other], variety[other], joint, bits, counts)
            gains[other] = lengths[group] + lengths[other] - joint_length - growth


@subroutine
def _joint_length(first: Ints, second: Ints, second_variety: int, joint: int, bits: Floats, counts: Ints) -> float:
    for individual in range(len(first)):
        counts[first[individual] * second_variety + second[individual]] += 1
    length = 0.0
    for pattern in range(joint):
        length += bits[counts[pattern]]
        counts[pattern] = 0
    return length

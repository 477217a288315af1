"""From link clusters to communities at every scale, and the choice of one scale."""

import numpy as np

from lbh_spark.arrays import offsets_of, renumber
from lbh_spark.cover import Cover
from lbh_spark.graph import Graph
from lbh_spark.hierarchy.choice import Answer, Choice, chosen
from lbh_spark.hierarchy.cliques import clique_level
from lbh_spark.hierarchy.ladder import climb
from lbh_spark.membership.translation import translate_disjoint
from lbh_spark.methods.run import Run
from lbh_spark.refinement.overlap import Sampler


def refine(pieces: np.ndarray, sampler: Sampler, run: Run) -> Choice:
    return _unpacked(*run.remembered("refine", lambda: _packed(_refine(pieces, sampler, run))))


def _refine(pieces: np.ndarray, sampler: Sampler, run: Run) -> Choice:
    with run.progress.stage("refine"):
        graph = sampler.graph
        rungs = climb(
            graph, partition_of(graph, pieces), sampler.seed, sampler.engine, run.progress
        )
        run.progress.update("overlaps")
        choice = chosen(rungs, sampler)
        if sampler.most > 1 and (cliques := clique_level(graph)):
            choice.answers.append(Answer(cliques, ()))
        return choice


def partition_of(graph: Graph, pieces: np.ndarray) -> np.ndarray:
    """Each node with the piece that holds most of its links, or alone."""
    cover = translate_disjoint(graph, pieces)
    labels = np.arange(graph.node_count, dtype=np.int32) + np.int32(cover.community_count)
    labels[cover.nodes] = cover.communities
    return renumber(labels)


def _packed(choice: Choice) -> list[np.ndarray]:
    arrays = [np.array([choice.best, choice.better_than_chance])]
    for cover, witnesses in choice.answers:
        whole = (np.diff(cover.offsets), cover.communities, np.array(witnesses, np.int32))
        arrays += [array.astype(np.min_scalar_type(array.max(initial=0))) for array in whole]
    return arrays


def _unpacked(facts: np.ndarray, *arrays: np.ndarray) -> Choice:
    wide = [array.astype(np.int32) for array in arrays]
    answers = [
        Answer(Cover(offsets_of(held), communities), tuple(witnesses))
        for held, communities, witnesses in zip(wide[::3], wide[1::3], wide[2::3], strict=True)
    ]
    return Choice(answers, int(facts[0]), bool(facts[1]))

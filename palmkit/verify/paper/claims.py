"""Every typed claim, by the number or name of its entry."""

from collections import ChainMap
from typing import Any

from palmkit.verify.paper import (
    bayes,
    examples,
    extraction,
    first_order,
    motion,
    phd,
    references,
    series,
    words,
)
from palmkit.verify.paper.claim import Claim

SECTIONS = series, examples, bayes, phd, extraction, first_order, motion, references, words

PRINTED: ChainMap[Any, Claim] = ChainMap(*(vars(section)["PRINTED"] for section in SECTIONS))
CORRECTED: ChainMap[Any, Claim] = ChainMap(*(vars(s).get("CORRECTED", {}) for s in SECTIONS))

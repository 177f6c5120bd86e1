"""Why each surviving mutant cannot be caught. A mutant is named by its place and its change."""

from tests.mutation.operators import Mutant

_SURVIVORS = {
    "It is as true as the original: an IID cluster's Palm process is the same given any point.": [
        (f"PRINTED[{number}]", "x1 -> x2") for number in (25, 26, 27, 28)
    ],
    "It is as true as the original, with one given point fewer.": [
        ("PRINTED['poisson-own-palm']", "1 -> 2"),
    ],
    "(36) and (37) give the same quantity, so either may be cited.": [
        ("CORRECTED['table-1-palm']", "36 -> 37"),
    ],
    "It changes how an abbreviation is typeset, and not the value that it stands for.": [
        ("palm_density", "top / total -> top * total"),
        ("palm_density", "top / total -> top"),
        ("sigma", "i -> j"),
        ("sigma", "mu_detected(z[end]) / lam(z[end]) -> mu_detected(z[end]) * lam(z[end])"),
        ("sigma", "mu_detected(z[end]) / lam(z[end]) -> mu_detected(z[end])"),
        ("sigma", "1 -> 2"),
        ("sigma", "k -> k - 1"),
        ("PRINTED[67]", "n -> n + 1"),
    ],
    "It renames the variable of a constant function.": [("sigma", "j -> i")],
    "It moves an early check of size. The same limit is checked again on the whole sum.": [
        ("_add", "0 -> 1"),
        ("_add", "nodes += size(terms[-1]) -> nodes -= size(terms[-1])"),
    ],
    "It leaves a sum of zeros where there was a zero.": [("_total", "0 -> 1")],
    "A constant then takes the rule for a power, which gives the same values.": [
        ("_closed_form", "1 -> 2"),
    ],
    "It extends a sum by terms that are zero.": [
        ("cphd", "n - u -> n + u"),
        ("cphd", "1 -> 2"),
        ("panjer", "1 -> 2"),
    ],
}


def explanation(mutant: Mutant) -> str:
    key = mutant.place, mutant.change
    return next((reason for reason, keys in _SURVIVORS.items() if key in keys), "")

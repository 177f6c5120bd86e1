"""The files that `palmkit derive` makes, by their path under the output folder."""

from pathlib import Path

from derive.codegen.printer import NOTICE
from derive.kernels.package import sources
from derive.models import phd
from derive.palm.paper_form import PoissonPosterior
from palmkit.derivation.document import typeset
from palmkit.derivation.model_section import NOTATION, model_section
from palmkit.derivation.models import DerivedModel
from palmkit.derivation.palm_sections import palm_sections

KERNELS = Path("numeric", "generated")
_CITATION = (
    "Written by palmkit derive. Equation numbers are those of the paper Reduced Palm Intensity\n"
    "for Track Extraction, by Bozdogan, Streit and Efe."
)


def kernel_files() -> dict[Path, str]:
    return {KERNELS / name: source for name, source in sources().items()}


def report_files() -> dict[Path, str]:
    sections = palm_sections(PoissonPosterior.of(phd.joint))
    lead = f"{_CITATION} Each right-hand side is computed from (40)."
    return {
        Path("reports", f"derivations.{suffix}"): typeset(
            "The Palm corrector, derived", lead, sections, suffix
        )
        for suffix in ("md", "tex")
    }


def model_files(model: DerivedModel) -> dict[Path, str]:
    section = model_section("From the joint PGFL", model.derivation, model.is_built_in)
    title, lead = f"The model {model.name.replace('_', ' ')}", f"{_CITATION}\n{NOTATION}"
    pages = {Path(f"{model.name}.{s}"): typeset(title, lead, [section], s) for s in ("md", "tex")}
    return {Path(f"{model.name}_kernels.py"): model.kernels.source(), **pages}


def differences(files: dict[Path, str], folder: Path) -> dict[Path, str]:
    """Each file that is not as it would be written, and how."""
    found = {}
    for path, content in files.items():
        try:
            if (folder / path).read_bytes() != content.encode():
                found[path] = "stale or edited"
        except OSError:
            found[path] = "missing"
    if any(path.parent == KERNELS for path in files):
        for stray in sorted((folder / KERNELS).glob("*.py")):
            if KERNELS / stray.name not in files:
                found[KERNELS / stray.name] = "not made by palmkit derive"
    return found


def is_generated(path: Path) -> bool:
    return NOTICE.encode() in path.read_bytes()

"""Find a model by its name or its file, derive it, and check the result."""

import contextlib
import importlib
import re
import sys
import traceback
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from derive.finite.derivation_check import cases
from derive.kernels.model.module import ModelKernels, model_kernels
from derive.models import NAMES
from derive.posterior.derivation import ModelDerivation
from derive.posterior.model import Joint
from palmkit.errors import InputError
from palmkit.files.text import read_text

MAX_BYTES = 1_000_000
_TOLERANCE = 1e-10


@dataclass(frozen=True)
class DerivedModel:
    name: str
    is_built_in: bool
    derivation: ModelDerivation
    kernels: ModelKernels

    def module(self) -> Any:
        module = ModuleType(f"{self.name}_kernels")
        exec(compile(self.kernels.source(), f"{self.name}_kernels.py", "exec"), vars(module))
        return module

    def check(self) -> tuple[int, list[str]]:
        """How many finite instances were tried, and what differed from differentiation there."""
        module, faults = self.module(), set()
        tried = cases(self.derivation, self.kernels.inputs)
        for case in tried:
            results = {
                "intensity": (module.intensity(**case.arguments), case.intensity),
                "palm_intensity": (
                    module.palm_intensity(**case.arguments, given=case.given),
                    case.palm_intensity,
                ),
            }
            faults |= set() if case.formulas_agree else {"the formulas"}
            for kernel, (found, truth) in results.items():
                if not np.allclose(found, truth, rtol=_TOLERANCE, atol=1e-40):
                    faults.add(f"the kernel {kernel}")
        return len(tried), sorted(faults)


def derive_model(model: str, measurements: int | None = None) -> DerivedModel:
    """A file is Python, and is run."""
    is_built_in = model.lower() in NAMES
    with explained(model), contextlib.redirect_stdout(sys.stderr):
        if is_built_in:
            name = model.lower()
            joint = importlib.import_module(f"derive.models.{name}").joint
        else:
            name = re.sub(r"[^A-Za-z0-9_]|^(?=\d)", "_", Path(model).stem)
            joint = _load(Path(model))
        derivation = ModelDerivation.of(joint, measurements)
        return DerivedModel(name, is_built_in, derivation, model_kernels(derivation))


@contextlib.contextmanager
def explained(model: str) -> Iterator[None]:
    """Turn a fault in a user's model into a message, with its line if the file's code raised it."""
    try:
        yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(Path(model))]
        if isinstance(error, SyntaxError) and error.filename == str(Path(model)):
            raise InputError(f"{model}: line {error.lineno}: SyntaxError: {error.msg}") from None
        if lines:
            raise InputError(
                f"{model}: line {lines[-1]}: {type(error).__name__}: {error}"
            ) from None
        if isinstance(error, RecursionError):
            raise InputError(f"{model}: the derivation is too large: it nests too deeply") from None
        is_ours = isinstance(error, ValueError)
        cause = error if is_ours else f"cannot be derived: {type(error).__name__}: {error}"
        raise InputError(f"{model}: {cause}") from None


def _load(path: Path) -> Joint:
    if path.suffix.lower() != ".py" and not path.exists():
        raise InputError(f"{path}: is no file, and no built-in model: {', '.join(NAMES)}")
    module = ModuleType("palmkit_model")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    exec(compile(read_text(path, MAX_BYTES), str(path), "exec"), vars(module))
    if not callable(getattr(module, "joint", None)):
        raise InputError(
            f"{path}: holds no model: define joint(g, h), which returns the joint PGFL"
        )
    return module.joint

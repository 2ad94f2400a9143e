"""Mutation run of safety/ against tests/safety: python benchmarks/mutate.py [MODULE...]

Each mutant changes one operator, constant, condition or statement, in a copy of the package. The
run fails if the tests miss one that is not explained below, or if an explanation is out of date.
"""

import ast
import copy
import gc
import io
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import redirect_stdout
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# Where a module has no test file of its own
TESTS = dict.fromkeys(("faults", "handle", "monitor_config", "readings"), "monitors")

_ONE_FLOAT = "differs only where a long sum meets its bound to the last bit"
# Survivors, by the end of their labels, and why no test should tell them apart
EXPLAINED = {
    "force_n <= most_n -> force_n < most_n": _ONE_FLOAT,
    "error_n <= allowed_n -> error_n < allowed_n": _ONE_FLOAT,
    "error_n < -allowed_n -> error_n <= -allowed_n": _ONE_FLOAT,
    "natural_frequency_hz / RAMP_S": "the ramp lasts 1 s, so the result is the same",
    "<= LIVELY_S": _ONE_FLOAT,
    ">= self._changing_until_s": _ONE_FLOAT,
    ">= SMALLEST_VIBRATION_N + 2 * self._friction_n": _ONE_FLOAT,
    "<= DETECTED_SHARE * asked_n[strongest]": _ONE_FLOAT,
    "1e-09 -> 2e-09": "any tiny margin keeps the amplitude below the baseline",
    "self._samples = 0 | 0 -> 1": "the first cut or the first light block replaces this count",
    "self._time_s = 0.0 | 0.0 -> 1": "only differences of this time are used",
    "(np.nan, 0) | 0 -> 1": "the first block replaces this count",
    "(values[-1], 0) | 0 -> 1": "one sample more, in a count that grows by whole blocks",
}

SWAPS: dict[type, list[type]] = {
    ast.Add: [ast.Sub],
    ast.Sub: [ast.Add],
    ast.Mult: [ast.Div],
    ast.Div: [ast.Mult],
    ast.Pow: [ast.Mult],
    ast.BitAnd: [ast.BitOr],
    ast.And: [ast.Or],
    ast.Or: [ast.And],
    ast.Lt: [ast.LtE, ast.GtE],
    ast.LtE: [ast.Lt, ast.Gt],
    ast.Gt: [ast.GtE, ast.LtE],
    ast.GtE: [ast.Gt, ast.Lt],
    ast.Eq: [ast.NotEq],
    ast.NotEq: [ast.Eq],
    ast.Is: [ast.IsNot],
    ast.In: [ast.NotIn],
}


def variants(node: ast.AST) -> Iterator[ast.AST]:
    match node:
        case ast.BinOp(op=op) | ast.BoolOp(op=op) | ast.AugAssign(op=op):
            for swap in SWAPS.get(type(op), []):
                yield changed(node, op=swap())
        case ast.Compare(ops=[op]):
            for swap in SWAPS.get(type(op), []):
                yield changed(node, ops=[swap()])
        case ast.UnaryOp(operand=operand):
            yield operand
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value) | float(value)):
            yield ast.Constant(value * 2 if value else 1)
        case ast.Call(func=ast.Name(id="min" | "max" as name)):
            yield changed(node, func=ast.Name({"min": "max", "max": "min"}[name]))
        case ast.Call(func=ast.Attribute(attr="abs"), args=[argument]):
            yield argument
        case ast.Raise() | ast.Expr(value=ast.Call()) | ast.Assign(targets=[ast.Attribute()]):
            yield ast.Pass()


def changed(node: ast.AST, **fields: object) -> ast.AST:
    mutant = copy.copy(node)
    vars(mutant).update(fields)
    return mutant


def mutants(path: Path) -> Iterator[tuple[str, str]]:
    """Yield (label, source)."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    for place, name, statement in places(tree, tree):
        original = place[name]
        for variant in variants(original):
            before = first_line(statement if isinstance(original, ast.expr) else original)
            place[name] = variant
            label = f"{path.stem}: {before} | {first_line(original)} -> {first_line(variant)}"
            source = ast.unparse(tree)
            place[name] = original
            yield label, source


def places(node: ast.AST, statement: ast.AST) -> Iterator[tuple]:
    """Where each node hangs, outside decorators, annotations and the bounds of settings."""
    for field, value in ast.iter_fields(node):
        if field in ("decorator_list", "annotation", "returns"):
            continue
        if isinstance(node, ast.keyword) and node.arg in ("gt", "ge", "le"):
            continue
        place = value if isinstance(value, list) else vars(node)
        for name in range(len(value)) if isinstance(value, list) else [field]:
            if isinstance(child := place[name], ast.AST):
                yield place, name, statement
                yield from places(child, child if isinstance(child, ast.stmt) else statement)


def first_line(node: ast.AST) -> str:
    return ast.unparse(node).splitlines()[0]


class KillersFirst:
    """A pytest plugin. Neighbouring mutants mostly fail the same tests, so those go first."""

    def __init__(self) -> None:
        self.last_kill: dict[str, float] = {}

    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        items.sort(key=lambda item: -self.last_kill.get(item.nodeid, 0))

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.failed:
            self.last_kill[report.nodeid] = time.monotonic()


ORDER = KillersFirst()


def passes(folder: Path, module: str) -> bool:
    """In this process, so that the libraries are imported once and not for each mutant."""
    for name in [name for name in sys.modules if name.startswith(("safety", "test_"))]:
        del sys.modules[name]
    tests = folder / "checks" / f"test_{TESTS.get(module, module)}.py"
    with redirect_stdout(io.StringIO()):
        status = pytest.main(
            [str(tests), "-xq", "--tb=no", "--assert=plain", "--capture=no"], [ORDER]
        )
    gc.freeze()  # pytest collects garbage on its way out, and need not walk all of this again
    return status == 0


def main() -> int:
    sys.dont_write_bytecode = True
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    survivors = []
    print(f"{'Module':12}{'mutants':>8}{'killed':>8}")
    with tempfile.TemporaryDirectory() as scratch:
        folder, skip = Path(scratch), shutil.ignore_patterns("__pycache__")
        sys.path.insert(0, scratch)
        shutil.copytree(ROOT / "safety", folder / "safety", ignore=skip)
        shutil.copytree(ROOT / "tests" / "safety", folder / "checks", ignore=skip)
        for path in sorted((folder / "safety").glob("*.py")):
            original, all_mutants, missed = path.read_bytes(), list(mutants(path)), []
            if not all_mutants or path.stem not in (sys.argv[1:] or [path.stem]):
                continue
            if not passes(folder, path.stem):
                sys.exit(f"The tests of {path.name} fail without any mutation.")
            for label, source in all_mutants:
                path.write_text(source, encoding="utf-8")
                if passes(folder, path.stem):
                    missed.append(label)
            path.write_bytes(original)
            survivors += missed
            print(
                f"{path.name:12}{len(all_mutants):8}{len(all_mutants) - len(missed):8}", flush=True
            )
    endings = [next(filter(label.endswith, EXPLAINED), "") for label in survivors]
    for label, ending in zip(survivors, endings, strict=True):
        print(f"{label}\n    {EXPLAINED.get(ending, 'NOT EXPLAINED')}")
    outdated = set() if sys.argv[1:] else EXPLAINED.keys() - endings
    for ending in outdated:
        print(f"{ending}\n    NO LONGER SURVIVES")
    return int("" in endings or bool(outdated))


if __name__ == "__main__":
    sys.exit(main())

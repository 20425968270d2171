import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.needs import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
OURS = {"ingest", "migrations", "models", "service"}


def pins(name):
    lines = (ROOT / name).read_text().splitlines()
    found = [re.fullmatch(r"([a-z0-9-]+)==([\w.]+)( ; .*)?", line) for line in lines if line[0] not in "#-"]
    assert all(found), f"Every line of {name} is NAME==VERSION"
    assert {line for line in lines if line[0] == "-"} <= {"-r requirements.txt"}
    return {match[1]: match[2] for match in found}


def test_every_dependency_is_pinned_to_a_version_that_it_allows():
    extras = PROJECT["optional-dependencies"]
    product = pins("requirements.txt")
    for declared, pinned in [
        (PROJECT["dependencies"], product),
        (extras["dev"] + extras["cluster"] + extras["text"], product | pins("requirements-dev.txt")),
    ]:
        for requirement in map(Requirement, declared):
            assert pinned[canonicalize_name(requirement.name)] in requirement.specifier


def test_every_dependency_has_a_lowest_version_for_the_install_test_to_try():
    assert not [text for text in PROJECT["dependencies"] if ">=" not in text]


def test_the_product_declares_what_it_imports():
    imported = set()
    for path in (path for package in OURS for path in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    extras = PROJECT["optional-dependencies"]
    requirements = PROJECT["dependencies"] + extras["cluster"] + extras["sklearn"] + extras["text"]
    declared = {canonicalize_name(Requirement(text).name) for text in requirements}
    providers = packages_distributions()
    assert not {
        module
        for module in imported - OURS - sys.stdlib_module_names
        if not declared & set(map(canonicalize_name, providers.get(module, [module])))
    }

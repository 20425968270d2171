"""The manual's commands, options and settings are exactly those of the code."""

import re

import pytest
from typer.main import get_command

from service.cli.main import app
from service.settings import Settings
from tests.support.needs import ROOT


def sections(page):
    """The text under each heading, by the heading's anchor."""
    parts = re.split(r"^## (.+)\n", (ROOT / "docs" / page).read_text(), flags=re.MULTILINE)[1:]
    return {
        title.lower().replace(" ", "-"): text for title, text in zip(parts[::2], parts[1::2], strict=True)
    }


def first_cells(text):
    return " ".join(re.findall(r"^\| (`.+?`) \|", text, flags=re.MULTILINE))


def leaves(command, anchor="rankfill"):
    children = getattr(command, "commands", None)
    if not children:
        return {anchor: command}
    return {
        key: leaf for name in children for key, leaf in leaves(children[name], f"{anchor}-{name}").items()
    }


COMMANDS = leaves(get_command(app))
REFERENCE = sections("commands.md")


def test_every_command_has_a_section_and_no_other_does():
    assert {anchor for anchor in REFERENCE if anchor.startswith("rankfill-")} == set(COMMANDS)


@pytest.mark.parametrize("anchor", COMMANDS)
def test_a_commands_options_are_in_its_section_or_one_that_it_links_to(anchor):
    texts = [REFERENCE[name] for name in (anchor, *re.findall(r"\(#([a-z-]+)\)", REFERENCE[anchor]))]
    documented = set(re.findall(r"`(-[a-z-]+)", first_cells("".join(texts))))
    flags = {flag for option in COMMANDS[anchor].params for flag in (*option.opts, *option.secondary_opts)}
    assert documented == {flag for flag in flags if flag.startswith("-")}


def test_every_setting_is_documented():
    variables = set()
    for name, field in Settings.model_fields.items():
        alias = field.validation_alias or f"RANKFILL_{name.upper()}"
        variables |= set(getattr(alias, "choices", [alias]))
    assert set(re.findall(r"`(\w+)`", first_cells(sections("operations.md")["settings"]))) == variables

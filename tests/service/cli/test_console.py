import io
import json

import numpy as np
from rich.console import Console

from service.cli import console

HOSTILE = "[/bold][red]:smile:\x1b]0;title\x07\r\u202e"
SHOWN = r"[/bold][red]:smile:\x1b]0;title\x07\r\u202e"


def test_users_text_stays_text(capsys):
    console.say(HOSTILE)
    console.print_table([HOSTILE], [[HOSTILE]], title=HOSTILE)
    console.warn(HOSTILE)
    with console.progress() as update:
        update(HOSTILE, 0, 2)
        update(HOSTILE, 1, 2)
    out, err = capsys.readouterr()
    assert (out.count(SHOWN), err.count(SHOWN)) == (4, 2)
    assert "\x1b" not in out + err


def test_a_piped_table_has_one_line_for_each_row(capsys):
    console.print_table(["Title", "Count", "RMSE"], [["a\nlong " * 30, 1234, 0.5], ["short", 5, None]])
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[-2:] for line in lines[2:]] == [["1,234", "0.5000"], ["5", "-"]]


def test_a_terminal_gets_a_bar(monkeypatch):
    screen = io.StringIO()
    monkeypatch.setattr(console, "err", Console(file=screen, force_terminal=True, force_interactive=True))
    with console.progress() as update:
        update("Reading", 0, None)
        update("[/fitting]", 3, 4)
    assert "[/fitting]" in screen.getvalue()
    assert "75%" in screen.getvalue()


def test_json_output_is_strict_json(capsys):
    console.print_json({"rmse": float("nan"), "values": np.array([1.0, np.inf]), "rank": np.int32(2)})
    assert json.loads(capsys.readouterr().out) == {"rmse": None, "values": [1.0, None], "rank": 2}

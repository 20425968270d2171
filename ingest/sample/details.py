"""Made-up descriptions and properties, to try filters and likeness by text on."""

from typing import Any

import numpy as np

# For each genre: who a story is about, and what they do.
_PLOTS = {
    "Adventure": (
        "An explorer|A young sailor|A mapmaker",
        "follows a map|crosses the ice|hunts a wreck",
    ),
    "Comedy": ("A hopeless chef|A nervous groom|A temp", "ruins a party|fakes a career|swaps lives"),
    "Drama": ("A widowed farmer|An estranged son|A teacher", "comes home|sells the house|faces the past"),
    "Fantasy": ("An apprentice mage|An elf queen|A knight", "breaks a curse|wakes a dragon|steals a spell"),
    "History": ("A general|A court scribe|An empress", "defends a city|ends a long war|flees a revolution"),
    "Horror": ("A night nurse|A caretaker|A medium", "hears the dead|opens a sealed room|meets a ghost"),
    "Mystery": ("A detective|A village doctor|An archivist", "reopens a case|doubts an alibi|finds a body"),
    "Romance": (
        "A florist|A shy pianist|A letter writer",
        "falls in love|meets an old flame|elopes",
    ),
    "Sci-Fi": ("An astronaut|A robot|A physicist", "decodes an alien signal|bends time|lands on a far moon"),
    "Thriller": ("A spy|A getaway driver|A hacker", "exposes a plot|is framed by the agency|races a bomb"),
}
_MAKERS = ("Bluebird", "Copperleaf", "Harbourlight", "Northwind", "Redgate", "Tidewater")


def details(genres: tuple[str, ...], rng: np.random.Generator) -> dict[str, Any]:
    """An item's description and properties. A second genre gives the plot its turn."""
    heroes, deeds = _PLOTS[genres[0]][0].split("|"), _PLOTS[genres[0]][1].split("|")
    first = deeds.pop(rng.integers(len(deeds)))
    turns = _PLOTS[genres[1]][1].split("|") if len(genres) > 1 else deeds
    return {
        "description": f"{heroes[rng.integers(len(heroes))]} {first} and {turns[rng.integers(len(turns))]}.",
        "properties": {
            "price": round(int(rng.integers(4, 30)) + 0.99, 2),
            "brand": _MAKERS[rng.integers(len(_MAKERS))],
            "year": 2022 - int(min(rng.exponential(12), 50)),
            "in_stock": bool(rng.random() < 0.9),
        },
    }

"""The flags of the commands that give lists. They mean what the API's parameters do."""

from typing import Annotated, Any

import typer


def _repeatable(flag: str, metavar: str, meaning: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=f"{meaning} Repeatable.")


Domains = Annotated[list[str] | None, _repeatable("--domain", "D", "Only this domain.")]
Tags = Annotated[list[str] | None, _repeatable("--tag", "T", "Only items with this tag.")]
Filters = Annotated[
    list[str] | None, _repeatable("--filter", "CONDITION", "Only items that meet it, as in 'price<50'.")
]
Boosts = Annotated[
    list[str] | None, _repeatable("--boost", "FACTOR:CONDITION", "Move items up or down: 2:brand=Acme.")
]
MaxPer = Annotated[
    list[str] | None, _repeatable("--max-per", "NAME:COUNT", "At most so many items with one value: brand:2.")
]
Fields = Annotated[list[str] | None, _repeatable("--fields", "NAME", "Add this property of each item.")]
Seen = Annotated[
    str,
    typer.Option(
        "--seen",
        metavar="exclude|include|exclude:KINDS",
        help="What to do with items that the user has had. KINDS are as in exclude:purchase,cart.",
    ),
]


def texts(**given: list[str] | None) -> dict[str, Any]:
    """Repeatable flags as a `Query` takes them."""
    return {name: tuple(filter(None, map(str.strip, own or ()))) for name, own in given.items()}

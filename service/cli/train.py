"""`rankfill train`"""

from service.cli import console
from service.cli.database import opened
from service.cli.jobs import model_document, print_model, working
from service.cli.options import Json, Method, Rank, Refine, Scheduler, Seed, Set, TextModel, fit_options


def train(
    method: Method = "auto",
    refine: Refine = None,
    rank: Rank = None,
    assignments: Set = None,
    seed: Seed = 0,
    text_model: TextModel = None,
    scheduler: Scheduler = None,
    json: Json = False,
) -> None:
    """Fit, report, store and activate a model."""
    options = fit_options(method, refine, rank, assignments, seed, text_model)

    from models.completion.solvers.registry import check_options
    from service.training import training

    check_options(options)
    with opened() as engine, working() as progress:
        model = training.train(engine, options, scheduler=scheduler, progress=progress)
    if json:
        console.print_json(model_document(model))
    else:
        print_model(model)

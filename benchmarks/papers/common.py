"""Problems, measures, tables and figures that the papers share."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib import cbook
from matplotlib.figure import Figure
from PIL import Image

from benchmarks.sets import SETS
from models.completion.tables.result import Completed
from models.fit import fit
from models.options import Options


@dataclass(frozen=True)
class Run:
    """Without `data`, the experiments on ratings are left out."""

    data: Path | None
    out: Path
    full: bool

    def save(self, figure: Figure, name: str) -> None:
        figure.savefig(self.out / name, dpi=90)
        print(f"\nWrote {self.out / name}")


def table(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Markdown, a row at a time, since a row may take a minute."""
    print(f"\n### {title}\n\n| {' | '.join(headers)} |\n|{'---|' * len(headers)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def sampled(truth: np.ndarray, share: float, noise: float = 0, seed: int = 0) -> np.ndarray:
    """A uniform sample of the entries, or of an image's pixels, with Gaussian noise. The rest are NaN."""
    random, cells = np.random.default_rng([seed, 1]), truth.shape[0] * truth.shape[1]
    seen = np.divmod(random.choice(cells, round(share * cells), replace=False), truth.shape[1])
    given = np.full(truth.shape, np.nan)
    given[seen] = truth[seen] + noise * random.standard_normal(truth[seen].shape)
    return given


def planted(
    rows: int, columns: int, rank: int, share: float, noise: float = 0, seed: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """A product of Gaussian factors, and a sample of it."""
    random = np.random.default_rng(seed)
    truth = random.standard_normal((rows, rank)) @ random.standard_normal((rank, columns))
    return truth, sampled(truth, share, noise, seed)


def error(result: Completed, truth: np.ndarray) -> float:
    return float(np.linalg.norm(result.low_rank - truth) / np.linalg.norm(truth))


def psnr(result: Completed, truth: np.ndarray) -> float:
    return float(10 * np.log10(255**2 / np.mean((result.low_rank - truth) ** 2)))


def photograph(size: int, mode: str) -> np.ndarray:
    """The US Navy's portrait of Grace Hopper, which Matplotlib ships. The papers' images are not free."""
    with Image.open(cbook.get_sample_data("grace_hopper.jpg", asfileobj=False)) as image:
        return np.asarray(image.crop((0, 0, 512, 512)).resize((size, size)).convert(mode), np.float64)


def truncated(matrix: np.ndarray, rank: int) -> np.ndarray:
    u, values, vt = np.linalg.svd(matrix, full_matrices=False)
    return u[:, :rank] * values[:rank] @ vt[:rank]


def gallery(pictures: Mapping[str, np.ndarray]) -> Figure:
    figure = Figure((2.8 * len(pictures), 3.1), layout="constrained")
    for axes, (title, pixels) in zip(figure.subplots(1, len(pictures)), pictures.items(), strict=True):
        axes.imshow(np.clip(np.nan_to_num(pixels) / 255, 0, 1), cmap="gray", vmin=0, vmax=1)
        axes.set_title(title, fontsize=11)
        axes.set_axis_off()
    return figure


def movielens(run: Run, title: str, method: str, published: Sequence[float]) -> None:
    """NMAE on the four splits of MovieLens 100K that the papers use."""
    if run.data is None:
        print(f"\n{title} is left out: it needs DATA_FOLDER.")
        return
    rows = []
    for number, theirs in enumerate(published, 1):
        train, test = SETS[f"u{number}"](run.data)
        model = fit(train, Options(method), lists=False)
        nmae = np.abs(model.predict(test).value - test.value).mean() / 4
        rows.append((f"u{number}", model.summary["rank"], f"{nmae:.4f}", f"{theirs:.4f}"))
    table(title, ("Split", "Rank", "NMAE", "Paper"), rows)

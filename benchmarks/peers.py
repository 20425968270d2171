"""The other libraries, each with settings already tuned for `ml-1m`. They see ids and ratings only.

Each function fits on `train` and returns its predictions for the pairs, which are positions in `train`'s
catalog, with the seconds that the fit alone took.
"""

import time
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import sparse

from models.data.ratings import Ratings
from models.linalg.threads import thread_count

Fitted = tuple[np.ndarray, float]


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def _frame(train: Ratings) -> pd.DataFrame:
    return pd.DataFrame({"UserId": train.user, "ItemId": train.item, "Rating": train.value})


def surprise_svd(train: Ratings, users: np.ndarray, items: np.ndarray) -> Fitted:
    from surprise import SVD, Dataset, Reader

    domain = train.catalog.domains[0]
    data = Dataset.load_from_df(
        _frame(train), Reader(rating_scale=(domain.low, domain.high))
    ).build_full_trainset()
    model = SVD(n_epochs=40, lr_all=0.007, reg_all=0.05, random_state=0)
    seconds = _seconds(lambda: model.fit(data))
    return np.array([model.predict(user, item).est for user, item in zip(users, items, strict=True)]), seconds


def cmfrec_als(train: Ratings, users: np.ndarray, items: np.ndarray) -> Fitted:
    from cmfrec import CMF

    model = CMF(
        k=50,
        lambda_=0.05,
        scale_lam=True,
        add_implicit_features=True,
        w_implicit=0.5,
        use_float=True,
        nthreads=thread_count(),
        verbose=False,
    )
    frame = _frame(train)
    seconds = _seconds(lambda: model.fit(frame))
    return np.nan_to_num(model.predict(users, items), nan=train.value.mean()), seconds


def myfm_gibbs(train: Ratings, users: np.ndarray, items: np.ndarray) -> Fitted:
    from myfm import MyFMRegressor

    # One more column on each side stands for the unknown ids, whose position is -1.
    sizes = [size + 1 for size in train.catalog.shape]

    def one_hot(user: np.ndarray, item: np.ndarray) -> sparse.csr_matrix:
        columns = np.column_stack([user % sizes[0], sizes[0] + item % sizes[1]]).ravel()
        starts = np.arange(0, len(columns) + 1, 2)
        return sparse.csr_matrix((np.ones(len(columns)), columns, starts), (len(user), sum(sizes)))

    model, design = MyFMRegressor(rank=16, random_seed=0), one_hot(train.user, train.item)
    seconds = _seconds(
        lambda: model.fit(design, train.value, n_iter=100, n_kept_samples=95, group_shapes=sizes)
    )
    return model.predict(one_hot(users, items)), seconds


RATING_PEERS = {"Surprise SVD": surprise_svd, "cmfrec": cmfrec_als, "myFM": myfm_gibbs}

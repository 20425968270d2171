"""A sentence encoder on ONNX Runtime, from the Hugging Face hub or a folder. Only training loads it."""

from collections.abc import Sequence
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from models.errors import RankfillError, UsageError
from models.linalg.threads import thread_count
from models.options import Options, Progress, silent

EXAMPLE = "Xenova/all-MiniLM-L6-v2"
_PACKAGES = ("onnxruntime", "tokenizers", "huggingface_hub")
_TOKENIZER, _NETWORKS = "tokenizer.json", ("onnx/model.onnx", "model.onnx")
_NEEDS = f"It needs {_TOKENIZER} and {' or '.join(_NETWORKS)}, as {EXAMPLE} has."
_MOST_TOKENS, _BATCH_CHARACTERS, _MOST_IN_BATCH = 128, 4000, 128


class Encoder:
    """A text's vector is the mean of its tokens' vectors, unless the network pools them itself."""

    def __init__(self, name: str) -> None:
        if not all(map(find_spec, _PACKAGES)):
            raise UsageError("--text-model needs more packages. Run: pip install 'rankfill[text]'")
        import onnxruntime
        import tokenizers

        tokenizer, network = _files(name)
        settings = onnxruntime.SessionOptions()
        settings.intra_op_num_threads, settings.log_severity_level = thread_count(), 4
        settings.add_session_config_entry("session.intra_op.allow_spinning", "0")
        try:
            read = tokenizers.Tokenizer.from_file(str(tokenizer))
            read.truncation = tokenizers.Truncation(_MOST_TOKENS)
            read.padding = tokenizers.Padding(pad_id=read.padding.pad_id if read.padding else 0)
            self._tokenizer = read.compile()
            self._session = onnxruntime.InferenceSession(str(network), settings, ["CPUExecutionProvider"])
            self._batch(["a trial", "of two lengths"])
        except Exception as error:  # ONNX Runtime's errors have no narrower base.
            raise RankfillError(f"The text model {name} can't be run: {error}. {_NEEDS}") from error

    def encode(self, texts: Sequence[str], progress: Progress = silent) -> np.ndarray:
        """A vector of length 1 for each text."""
        # Texts of about one length share a batch, so that little of it is padding.
        order = sorted(range(len(texts)), key=lambda index: -len(texts[index]))
        vectors, done = np.empty((len(texts), self._batch([""]).shape[1]), np.float32), 0
        while done < len(order):
            progress("Reading the items' text", done, len(order))
            size = np.clip(_BATCH_CHARACTERS // (len(texts[order[done]]) + 1), 8, _MOST_IN_BATCH)
            batch = order[done : (done := done + size)]
            vectors[batch] = self._batch([texts[index] for index in batch])
        return vectors

    def _batch(self, texts: list[str]) -> np.ndarray:
        encoded = self._tokenizer.encode_batch([text.encode(errors="replace").decode() for text in texts])
        mask = np.array([one.attention_mask for one in encoded], np.int64)
        given = {
            "input_ids": np.array([one.ids for one in encoded], np.int64),
            "attention_mask": mask,
            "token_type_ids": np.zeros_like(mask),
        }
        inputs = {own.name: given[own.name] for own in self._session.get_inputs() if own.name in given}
        outputs = [own.name for own in self._session.get_outputs()]
        output = "sentence_embedding" if "sentence_embedding" in outputs else outputs[0]
        vectors = self._session.run([output], inputs)[0].astype(np.float32, copy=False)
        if vectors.ndim == 3:
            vectors = (mask[:, None].astype(np.float32) @ vectors)[:, 0]
        return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12))


@lru_cache(maxsize=1)
def encoder(name: str) -> Encoder:
    """Loaded once, since a job checks it before any work and then fits more than one model."""
    return Encoder(name)


def check_text_model(options: Options) -> None:
    """Fail before any work is done, if the encoder that was asked for can't be had."""
    if options.text_model is not None:
        encoder(options.text_model)


def _files(name: str) -> tuple[Path, Path]:
    folder = Path(name).expanduser()
    if not (name and folder.is_dir()):
        if folder.exists() or name.startswith((".", "~")) or folder.is_absolute() or name.count("/") != 1:
            raise UsageError(
                f"--text-model {name} is neither a folder nor a name on the Hugging Face hub, like {EXAMPLE}."
            )
        return _downloaded(name, [_TOKENIZER]), _downloaded(name, _NETWORKS)
    networks = [folder / own for own in _NETWORKS if (folder / own).is_file()]
    if not networks or not (folder / _TOKENIZER).is_file():
        raise UsageError(f"The folder {name} holds no text model. {_NEEDS}")
    return folder / _TOKENIZER, networks[0]


def _downloaded(name: str, choices: Sequence[str]) -> Path:
    """The first of these files that the model has. A copy from an earlier run spares the network."""
    from huggingface_hub import hf_hub_download, try_to_load_from_cache
    from huggingface_hub.errors import EntryNotFoundError

    failures: list[Exception] = []
    try:
        for file in choices:
            if isinstance(kept := try_to_load_from_cache(name, file), str):
                return Path(kept)
        for file in choices:
            try:
                return Path(hf_hub_download(name, file))
            except EntryNotFoundError as error:
                failures.append(error)
    except Exception as error:  # The hub's client lets its HTTP library's errors through.
        failures.append(error)
    raise RankfillError(
        f"Could not get {choices[0]} of {name} from the Hugging Face hub. Check the name and the connection, "
        f"or give --text-model a folder. {_NEEDS}"
    ) from failures[0]

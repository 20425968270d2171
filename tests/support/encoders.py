"""A tiny but real text model: it looks up a vector for each word, and synonyms share one."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tests.support import needs

_FLOAT, _INT64 = 1, 7


def _varint(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)


def _message(*fields: tuple[int, int | str | bytes]) -> bytes:
    """Protocol buffers, from each field's number in onnx.proto and its value."""
    encoded = b""
    for number, value in fields:
        if isinstance(value, int):
            encoded += _varint(number << 3) + _varint(value)
        else:
            raw = value.encode() if isinstance(value, str) else value
            encoded += _varint(number << 3 | 2) + _varint(len(raw)) + raw
    return encoded


def _port(name: str, kind: int) -> bytes:
    return _message((1, name), (2, _message((1, _message((1, kind))))))


def write_encoder(folder: Path, synonyms: Sequence[Sequence[str]]) -> str:
    """Any other word has the zero vector. Padding has a long one, which pooling must leave out."""
    needs.module("onnxruntime")
    needs.module("tokenizers")
    words = {"[PAD]": 0, "[UNK]": 1} | {
        word: row for row, word in enumerate((word for own in synonyms for word in own), 2)
    }
    meanings = np.eye(len(synonyms), dtype="<f4").repeat([len(own) for own in synonyms], axis=0)
    table = np.vstack([np.full_like(meanings[:1], 9), np.zeros_like(meanings[:1]), meanings])
    graph = _message(
        (1, _message((1, "table"), (1, "input_ids"), (2, "tokens"), (4, "Gather"))),
        (2, "lookup"),
        (5, _message((1, len(table)), (1, len(synonyms)), (2, _FLOAT), (8, "table"), (9, table.tobytes()))),
        (11, _port("input_ids", _INT64)),
        (12, _port("tokens", _FLOAT)),
    )
    tokenizer = {
        "version": "1.0",
        "added_tokens": [],
        "normalizer": {"type": "Lowercase"},
        "pre_tokenizer": {"type": "Whitespace"},
        "model": {"type": "WordLevel", "vocab": words, "unk_token": "[UNK]"},
    }
    folder.mkdir(parents=True)
    (folder / "model.onnx").write_bytes(_message((1, 8), (7, graph), (8, _message((2, 13)))))
    (folder / "tokenizer.json").write_text(json.dumps(tokenizer))
    return str(folder)

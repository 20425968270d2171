"""The one reader: bytes to text (`files`, `encoding`), text to cells (`tables`), cells to values."""

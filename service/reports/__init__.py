"""Offline evaluation: run methods on folds, then write the predictions and the HTML report."""

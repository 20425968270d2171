"""The sources of a list. Each proposes items for a history, or scores the proposed ones, or both."""

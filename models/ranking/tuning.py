from models.ranking.als import Als, Settings


def search(trial, rest, held_out, seed, progress):
    return Settings(), None


def refit(matrix, settings, als, seed, progress):
    return Als(matrix, seed).fit(settings, 8)

"""Made-up titles whose words give away their genre, so that a list can be judged at a glance."""

from itertools import product

import numpy as np

# For each genre: adjectives, nouns, and places.
_WORDS = {
    "Adventure": (
        "Lost Uncharted Golden Sunken Farthest Perilous",
        "Expedition Compass Voyage Summit Caravan Treasure",
        "the Coral Sea|the High Pass|the Amber Desert|the Seven Rivers|Storm Island",
    ),
    "Comedy": (
        "Accidental Awkward Reluctant Unqualified Overbooked Second-Best",
        "Roommate Holiday Intern Reunion Picnic Mayor",
        "Aisle Nine|the Wrong Hotel|the Suburbs|the Bake Sale|Gate Twelve",
    ),
    "Drama": (
        "Quiet Distant Unspoken Borrowed Ordinary Fading",
        "Harvest Inheritance Promise Homecoming Orchard Winter",
        "the Old Mill|the North Shore|the Salt Flats|Linden Street|the Valley",
    ),
    "Fantasy": (
        "Enchanted Silver Elder Spellbound Moonlit Runic",
        "Dragon Crown Sorcerer Throne Griffin Amulet",
        "the Glass Tower|the Ember Realm|Thornwood|the Ninth Kingdom|the Mist Gate",
    ),
    "History": (
        "Imperial Exiled Besieged Ancient Divided Bronze",
        "Dynasty Legion Treaty Armada Republic Regent",
        "the Silk Road|Carthage|the Winter Palace|Byzantium|the Western Front",
    ),
    "Horror": (
        "Haunted Hollow Creeping Buried Sleepless Pale",
        "Cellar Whisper Scarecrow Ritual Crypt Lantern",
        "the Black Marsh|the Attic|Crow Hill|the Empty Ward|the Dark Wood",
    ),
    "Mystery": (
        "Vanished Poisoned Locked Missing Forged Final",
        "Alibi Witness Cipher Verdict Suspect Clue",
        "the Night Train|Fog Harbour|the Manor|Room Thirteen|the Lighthouse",
    ),
    "Romance": (
        "Tender Unsent Starlit Sweetest Secret Endless",
        "Kiss Waltz Courtship Valentine Serenade Proposal",
        "Lisbon|the Rose Garden|the Riviera|the Corner Café|Verona",
    ),
    "Sci-Fi": (
        "Quantum Orbital Synthetic Stellar Parallel Cryogenic",
        "Signal Android Colony Starship Paradox Nebula",
        "Titan|the Outer Rim|Station Zero|the Red Planet|the Year 3000",
    ),
    "Thriller": (
        "Rogue Classified Deadly Covert Hunted Double",
        "Protocol Ransom Informant Countdown Heist Fugitive",
        "the Border|the Embassy|Checkpoint Five|the Vault|Terminal Four",
    ),
}
GENRES = tuple(_WORDS)


def titles(genre: str, rng: np.random.Generator) -> list[str]:
    """Every title of a genre, shuffled."""
    adjectives, nouns, places = _WORDS[genre]
    every = [f"The {adjective} {noun}" for adjective, noun in product(adjectives.split(), nouns.split())]
    every += [f"{noun} of {place}" for noun, place in product(nouns.split(), places.split("|"))]
    every += [
        f"{way} {place}" for way, place in product(("Return to", "Beyond", "Far from"), places.split("|"))
    ]
    return [every[index] for index in rng.permutation(len(every))]
